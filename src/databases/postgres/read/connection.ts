// The SQL for a connection: one page of rows, and its cursors, flags and count.

import { getOrCreate } from "../../../core/common/util";
import { reversed } from "../../../engine/plan/connection";
import { CHECKSUM_BYTES } from "../../../engine/plan/cursor";
import type { ConnectionOutput, Keyset, Output, PageField } from "../../../engine/plan/outputs";
import type { OrderTerm } from "../../../engine/plan/rows";
import { EMPTY, join, literal, sql, type Sql } from "../sql";
import { operatorSql } from "../values/comparison";
import { sqlFormOf } from "../values/sql-form";
import { unfinished } from "../values/unfinished";
import { valueSql } from "./condition";
import { arraySql, concat, type JsonWriter, textsJson } from "./json";
import { operandSql } from "./operators";
import { orderBy, orderSql, sliceSql } from "./order";
import { type Scan, scanOf } from "./scan";
import { addedColumn, addedName, aliasAt, type SqlRow } from "./table";

const POSITION = addedName("position");

export class ConnectionSql {
  readonly #scan: Scan;
  readonly #page: Sql;
  readonly #pageSize: Sql;
  readonly #fields = new Map<PageField, Sql>();

  constructor(
    private readonly plan: ConnectionOutput,
    outer: SqlRow,
  ) {
    this.#scan = scanOf(plan.rows, outer);
    this.#page = aliasAt("p", this.#scan.row.depth);
    this.#pageSize = sql`(SELECT count(*) FROM ${this.#page})`;
  }

  /**
   * The JSON of the connection. The page is read once for all its fields, with one extra row to tell if more follow.
   */
  whole(writer: JsonWriter): Sql {
    const { order, start, end, size, object } = this.plan;
    const { row, from } = this.#scan;
    const slice = sql` LIMIT ${literal(size + 1)}`;
    const terms = order.map(({ value }, index) => sql`${valueSql(value, row)} AS ${addedName(index)}`);
    const beforeEnd = end ? sql` AND (${join(rangesPast(order.map(reversed), end, row), " OR ")})` : EMPTY;
    const ordered = orderSql(order, row);
    const branches = (start ? rangesPast(order, start, row) : [sql`true`]).map(
      (range) => sql`(SELECT ${row.columns(...terms)} ${from} AND ${range}${beforeEnd}${ordered}${slice})`,
    );
    const byTerms = orderBy(order, (_, index) => addedColumn(row, index));
    const merged = sql`SELECT * FROM (${join(branches, " UNION ALL ")}) ${row.alias}${byTerms}${slice}`;
    const page = sql`SELECT *, row_number() OVER (ROWS UNBOUNDED PRECEDING) AS ${POSITION} FROM (${merged}) ${row.alias}`;
    return this.#scan.around(sql`(WITH ${this.#page} AS MATERIALIZED (${page}) SELECT ${writer.json(object, row)})`);
  }

  items(writer: JsonWriter, item: Output): Sql {
    const { row } = this.#scan;
    // The page is stored in the order in which it was read.
    const order = this.plan.backward ? sql` ORDER BY ${POSITION} DESC` : EMPTY;
    const shown = sql`${this.#shown()}${order}${sliceSql({ offset: 0 }, writer.budget.rows)}`;
    return arraySql(writer, item, row, sql`FROM (${shown}) ${row.alias}`);
  }

  field(name: PageField): Sql {
    return getOrCreate(this.#fields, name, () => this.#fieldSql(name));
  }

  #fieldSql(name: PageField): Sql {
    const { row, from } = this.#scan;
    switch (name) {
      case "cursor":
        return this.#cursor();
      case "startCursor":
      case "endCursor": {
        const isLastRead = (name === "startCursor") === this.plan.backward;
        const edge = sql`${this.#shown()}${isLastRead ? sql` AND ${POSITION} = ${this.#lastShown()}` : EMPTY} LIMIT 1`;
        return sql`coalesce((SELECT ${this.#cursor()} FROM (${edge}) ${row.alias}), 'null')`;
      }
      case "totalCount":
        return sql`(SELECT count(*) ${from})::text`;
      default:
        return sql`(${(name === "hasNextPage") === this.plan.backward ? this.#hasEarlier() : this.#hasLater()})::text`;
    }
  }

  /** The rows that the client gets, in the order in which they were read. */
  #shown(): Sql {
    const { size, tail } = this.plan;
    const inTail = tail === undefined ? EMPTY : sql` AND ${POSITION} > ${this.#lastShown()} - ${literal(tail)}`;
    return sql`SELECT * FROM ${this.#page} WHERE ${POSITION} <= ${literal(size)}${inTail}`;
  }

  #lastShown(): Sql {
    return sql`least(${this.#pageSize}, ${literal(this.plan.size)})`;
  }

  #hasLater(): Sql {
    const { size, order, end } = this.plan;
    return join([sql`${this.#pageSize} > ${literal(size)}`, ...this.#anyFrom(order, end)], " OR ");
  }

  #hasEarlier(): Sql {
    const { tail, order, start } = this.plan;
    const cut = tail === undefined ? sql`false` : sql`${this.#lastShown()} > ${literal(tail)}`;
    return join([cut, ...this.#anyFrom(order.map(reversed), start)], " OR ");
  }

  /**
   * Tests for a row at or past the cursor, the likeliest range first. EXISTS would drop the ORDER BY, and with it the
   * index.
   */
  #anyFrom(order: readonly OrderTerm[], keyset: Keyset | undefined): Sql[] {
    const { row, from } = this.#scan;
    const ranges = keyset ? rangesPast(order, keyset, row, true).reverse() : [];
    const ordered = orderSql(order, row);
    return ranges.map((range) => sql`(SELECT true ${from} AND ${range}${ordered} LIMIT 1) IS NOT NULL`);
  }

  /** Writes the format that engine/plan/cursor.ts reads. */
  #cursor(): Sql {
    const { order, signature, encrypted } = this.plan;
    const texts = textsJson([literal(signature), ...order.map((_, index) => addedColumn(this.#scan.row, index))]);
    if (encrypted) return unfinished(texts);
    const bytes = sql`convert_to(${texts}, 'UTF8')`;
    const signed = sql`substr(sha256(${bytes}), 1, ${literal(CHECKSUM_BYTES)}) || ${bytes}`;
    return concat(['"', sql`translate(encode(${signed}, 'base64'), ${literal("+/=\n")}, '-_')`, '"']);
  }
}

/**
 * The rows past a cursor, as conditions that do not overlap. Each is one range of an index on the order. Joined by OR,
 * they would make PostgreSQL scan all the rows before the cursor.
 */
function rangesPast(order: readonly OrderTerm[], keyset: Keyset, row: SqlRow, inclusive = false): Sql[] {
  const ranges: Sql[] = [];
  const tied: Sql[] = [];
  const add = (...tests: Sql[]) => ranges.push(join([...tied, ...tests], " AND "));
  order.forEach(({ value: expression, descending, nullsFirst }, index) => {
    const { form, nullable } = expression;
    const value = valueSql(expression, row);
    const text = keyset[index] ?? null;
    if (text === null) {
      if (nullsFirst) add(sql`${value} IS NOT NULL`);
      tied.push(sql`${value} IS NULL`);
      return;
    }
    const operand = operandSql(form, text);
    add(
      sql`${sqlFormOf(form).rank(value)} ${operatorSql(form.spec, descending ? "<" : ">")} ${sqlFormOf(form).rank(operand)}`,
    );
    if (nullable && !nullsFirst) add(sql`${value} IS NULL`);
    tied.push(sql`${value} ${operatorSql(form.spec, "=")} ${operand}`);
  });
  if (inclusive) add();
  return ranges.length > 0 ? ranges : [sql`false`];
}
