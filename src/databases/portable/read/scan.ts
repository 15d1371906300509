// The FROM clause for the rows that belong to some keys, whether they come from a table, a relation or a tree walk.

import { ALWAYS, type Condition } from "../../../engine/plan/condition";
import type { RowSet } from "../../../engine/plan/row-sets";
import type { Expression, RelationLink, RowSource, Walk } from "../../../engine/plan/rows";
import { EMPTY, join, sql, type Sql } from "../sql";
import { firstLink, nearFields, pairsSql, predicates, relationSql, sameKeySql, whereSql } from "./condition";
import type { KeysSql, Sought } from "./keys";
import { narrowingSql } from "./narrowing";
import { addedName, CarriedRow, type TableRow } from "./table";
import { walkSql } from "./walk";

/** What a level needs of each enclosing row. */
export interface Link {
  /** The values that make its key. */
  readonly near: readonly Expression[];
  readonly sought: Sought;
  /** Where this fails, it has no rows. */
  readonly open: Condition;
}

export function linkOf(source: RowSource): Link {
  switch (source.kind) {
    case "table":
      return { near: [], sought: { fields: [], equality: "exact" }, open: ALWAYS };
    case "direct":
    case "junction": {
      const { pairs, open } = firstLink(source);
      const sought = { fields: pairs.map(({ far }) => far), equality: "collation" } as const;
      return { near: pairs.map(({ near }) => near), sought, open };
    }
    case "walk":
    case "subtree":
      return { near: source.walk.key, sought: { fields: source.walk.key, equality: "collation" }, open: ALWAYS };
    default:
      throw new Error("Only PostgreSQL calls functions.");
  }
}

export interface Scan {
  /** The WITH clause that `tables` refers to, if there is one. */
  readonly with: Sql;
  readonly tables: Sql;
  /** The aliases of the keys, or of a walk and the rows that it leads to, which must be joined before the tables of a filter. */
  readonly first?: readonly Sql[];
  readonly conditions: readonly Sql[];
  /** The position of the key that a row belongs to. */
  readonly ordinal: Sql;
}

export function scanOf(rows: RowSet, row: TableRow, keys: KeysSql): Scan {
  const { entity, link } = rows;
  const { orderedJoin } = row.context.syntax;
  if (link.kind === "subtree") return subtreeScan(rows, link.walk, link.link, row, keys);
  if (link.kind === "walk") {
    const where = predicates(rows.where, row);
    const { with: recursion, walked } = walkSql(link.walk, row, keys);
    return {
      with: recursion,
      tables: sql`${walked.alias} ${orderedJoin} ${row.from(entity)}`,
      first: [walked.alias, row.alias],
      conditions: [sql`${walked.column("depth")} > 0`, ...sameKeySql(link.walk.key, row, walked), ...where],
      ordinal: walked.column("ordinal"),
    };
  }
  const isRelation = link.kind === "direct" || link.kind === "junction";
  const linked = isRelation ? relationSql(entity, link, row, (_, far) => keys.matches(far)) : keys.matches(row);
  const narrowing = linked.length === 0 && !row.context.syntax.joinsSubqueries ? narrowingSql(rows, row) : [];
  return {
    with: EMPTY,
    tables: keys.from ? sql`${keys.from} ${orderedJoin} ${row.from(entity)}` : row.from(entity),
    first: keys.alias && [keys.alias],
    conditions: [...linked, ...narrowing, ...predicates(rows.where, row, keys.from !== undefined)],
    ordinal: keys.ordinal,
  };
}

/** The rows that belong to a key's node, or to any node below it. */
function subtreeScan(rows: RowSet, walk: Walk, link: RelationLink, row: TableRow, keys: KeysSql): Scan {
  const { orderedJoin } = row.context.syntax;
  const first = firstLink(link);
  const { with: recursion, walked } = walkSql(walk, row, keys, { values: nearFields(first), flag: first.open });
  const linked = (far: TableRow) => [walked.column("flag"), ...pairsSql(first.pairs, walked, far)];
  const where = predicates(rows.where, row);
  const ordinal = walked.column("ordinal");
  if (link.kind === "direct") {
    const tables = sql`${walked.alias} ${orderedJoin} ${row.from(rows.entity)}`;
    const conditions = [...linked(row), ...where];
    return { with: recursion, tables, first: [walked.alias, row.alias], conditions, ordinal };
  }
  // A row that several nodes are linked to counts once.
  const junction = row.beside("j");
  const far = link.pairs.map((pair) => pair.far);
  const found = new CarriedRow(row, "f", far);
  const tables = sql`${walked.alias} ${orderedJoin} ${junction.from(link.junction.entity)} ${orderedJoin} ${row.from(rows.entity)}`;
  const conditions = [
    ...linked(junction),
    ...predicates(link.junction.where, junction),
    ...pairsSql(link.pairs, junction, row),
  ];
  const columns = join([sql`${ordinal} AS ${addedName("ordinal")}`, ...found.columns(row)]);
  const distinct = sql`(SELECT DISTINCT ${columns} FROM ${tables}${whereSql(conditions)}) ${found.alias}`;
  return {
    with: recursion,
    tables: sql`${distinct} ${orderedJoin} ${row.from(rows.entity)}`,
    first: [found.alias, row.alias],
    conditions: [...sameKeySql(far, row, found), ...where],
    ordinal: found.column("ordinal"),
  };
}
