// Finds the rows that link to a large set of keys, a batch of keys at a time. PostgreSQL then reads each page of the table
// once for a batch, where a lookup for each key would visit a page for every row.

import type { RowSet } from "../../../engine/plan/row-sets";
import type { DirectLink, FieldPair } from "../../../engine/plan/rows";
import { literal, sql, type Sql } from "../sql";
import { predicates, valueSql, whereSql } from "./condition";
import { addedColumn, addedName, aliasAt, type TableRow } from "./table";

/** Where PostgreSQL has to test a row against a batch, it searches the array, so this bounds the cost of a row. */
const BATCH_KEYS = 1024;

/** The batches rely on the order of the keys, which for these types depends on no collation or extension. */
const SORTED_TYPES = new Set(["smallint", "integer", "bigint", "uuid"]);

/** The link's only pair of values, if its rows can be found in batches. */
export function batchablePair({ pairs: [pair, ...more], indexed }: DirectLink): FieldPair | undefined {
  if (!pair || more.length > 0 || !indexed) return undefined;
  const types = [pair.far, pair.near].map(({ form }) => form.spec.format.type);
  return types[0] === types[1] && SORTED_TYPES.has(types[0] ?? "") ? pair : undefined;
}

/** `FROM ...` for those of `rows` whose `far` value is a `key` of the FROM item `source`. No key may be repeated. */
export function inBatchesSql(rows: RowSet, { far }: FieldPair, key: Sql, source: Sql, row: TableRow): Sql {
  const alias = aliasAt("b", row.depth);
  const sorted = sql`SELECT ARRAY(SELECT ${key} FROM ${source} WHERE ${key} IS NOT NULL ORDER BY 1) AS keys OFFSET 0`;
  const end = sql`least(start + ${literal(BATCH_KEYS - 1)}, cardinality(keys))`;
  const starts = sql`generate_series(1, cardinality(keys), ${literal(BATCH_KEYS)}) start`;
  const batches = sql`SELECT keys[start:${end}], keys[start], keys[${end}] FROM (${sorted}) _sorted, ${starts} OFFSET 0`;
  const names = sql`${addedName("keys")}, ${addedName("first")}, ${addedName("last")}`;

  const [keys, first, last] = [
    addedColumn({ alias }, "keys"),
    addedColumn({ alias }, "first"),
    addedColumn({ alias }, "last"),
  ];
  const tested = row.untracked();
  const value = valueSql(far, tested);
  // This means `value = ANY (keys)`, for which PostgreSQL would scan the table if a few keys had most of the rows. The
  // ranges make it expect few rows, and the OR makes it read them through a bitmap, in the order of their pages.
  const before = sql`${value} = ANY (${keys}) AND ${value} >= ${first} AND ${value} < ${last}`;
  const isLast = sql`${value} = ${last} AND ${value} >= ${last} AND ${value} <= ${last}`;
  const where = whereSql([sql`((${before}) OR (${isLast}))`, ...predicates(rows.where, tested)]);
  const found = sql`SELECT ${row.columns()} FROM ${row.from(rows.entity)}${where} OFFSET 0`;
  return sql`FROM (${batches}) ${alias}(${names}), LATERAL (${found}) ${row.alias}`;
}
