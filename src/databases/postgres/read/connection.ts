import { once } from "../../../core/common/once";
import { EMPTY, join, literal, sql, type Sql } from "../sql";
import { reversed } from "../../../engine/plan/connection";
import { CHECKSUM_BYTES } from "../../../engine/plan/cursor";
import type { ConnectionOutput, Keyset, Output, PageFact } from "../../../engine/plan/outputs";
import type { OrderTerm } from "../../../engine/plan/rows";
import { unfinished } from "../values/unfinished";
import { valueSql } from "./condition";
import { concat, textsJson } from "./json";
import { rangesPast } from "./keyset";
import { arraySql, type JsonWriter } from "./list";
import { orderBy, orderSql, sliceSql } from "./order";
import { type Scan, scanOf } from "./scan";
import { aliasAt, ourColumn, ours, type SqlRow } from "./table";

/** The SQL of a connection and of its parts. */
export class ConnectionSql {
  readonly #scan: Scan;
  readonly #page: Sql;
  readonly #pageSize: Sql;
  readonly #facts = new Map<PageFact, Sql>();

  constructor(
    private readonly plan: ConnectionOutput,
    outer: SqlRow,
  ) {
    this.#scan = scanOf(plan.rows, outer);
    this.#page = aliasAt("p", this.#scan.row.depth);
    this.#pageSize = sql`(SELECT count(*) FROM ${this.#page})`;
  }

  /** The page is read once, and one row further than it goes, for all the parts that `writer` asks for. */
  whole(writer: JsonWriter): Sql {
    const { order, start, end, size, object } = this.plan;
    const { row, from } = this.#scan;
    const slice = sql` LIMIT ${literal(size + 1)}`;
    const terms = order.map(({ value }, index) => sql`${valueSql(value, row)} AS ${ours(index)}`);
    const beforeEnd = end ? sql` AND (${join(rangesPast(order.map(reversed), end, row), " OR ")})` : EMPTY;
    const ordered = orderSql(order, row);
    const branches = (start ? rangesPast(order, start, row) : [sql`true`]).map(
      (range) => sql`(SELECT ${row.columns(...terms)} ${from} AND ${range}${beforeEnd}${ordered}${slice})`,
    );
    const byTerms = orderBy(order, (_, index) => ourColumn(row, index));
    const merged = sql`SELECT * FROM (${join(branches, " UNION ALL ")}) ${row.alias}${byTerms}${slice}`;
    const page = sql`SELECT *, row_number() OVER () AS ${ours("place")} FROM (${merged}) ${row.alias}`;
    return this.#scan.around(sql`(WITH ${this.#page} AS MATERIALIZED (${page}) SELECT ${writer.json(object, row)})`);
  }

  items(writer: JsonWriter, item: Output): Sql {
    const { row } = this.#scan;
    return arraySql(
      writer,
      item,
      row,
      sql`FROM (${this.#shown("first")}${sliceSql({ offset: 0 }, writer.budget.rows)}) ${row.alias}`,
    );
  }

  fact(fact: PageFact): Sql {
    return once(this.#facts, fact, () => this.#fact(fact));
  }

  #fact(fact: PageFact): Sql {
    const { row, from } = this.#scan;
    switch (fact) {
      case "cursor":
        return this.#cursor();
      case "startCursor":
      case "endCursor": {
        const edge = sql`${this.#shown(fact === "startCursor" ? "first" : "last")} LIMIT 1`;
        return sql`coalesce((SELECT ${this.#cursor()} FROM (${edge}) ${row.alias}), 'null')`;
      }
      case "totalCount":
        return sql`(SELECT count(*) ${from})::text`;
      default:
        return sql`(${(fact === "hasNextPage") === this.plan.backward ? this.#hasEarlier() : this.#hasLater()})::text`;
    }
  }

  /** The rows of the page, starting from one of its ends as the client sees them. */
  #shown(from: "first" | "last"): Sql {
    const { size, tail, backward } = this.plan;
    const place = ours("place");
    const inTail =
      tail === undefined ? EMPTY : sql` AND ${place} > least(${this.#pageSize}, ${literal(size)}) - ${literal(tail)}`;
    const direction = (from === "first") === backward ? sql` DESC` : EMPTY;
    return sql`SELECT * FROM ${this.#page} WHERE ${place} <= ${literal(size)}${inTail} ORDER BY ${place}${direction}`;
  }

  #hasLater(): Sql {
    const { size, order, end } = this.plan;
    return join([sql`${this.#pageSize} > ${literal(size)}`, ...this.#anyFrom(order, end)], " OR ");
  }

  #hasEarlier(): Sql {
    const { size, tail, order, start } = this.plan;
    const cut = tail === undefined ? sql`false` : sql`least(${this.#pageSize}, ${literal(size)}) > ${literal(tail)}`;
    return join([cut, ...this.#anyFrom(order.map(reversed), start)], " OR ");
  }

  /**
   * Tests for a row at the cursor or past it, the likeliest first. They use no EXISTS, which would drop the order and
   * with it the index.
   */
  #anyFrom(order: readonly OrderTerm[], keyset: Keyset | undefined): Sql[] {
    const { row, from } = this.#scan;
    const ranges = keyset ? rangesPast(order, keyset, row, true).reverse() : [];
    const ordered = orderSql(order, row);
    return ranges.map((range) => sql`(SELECT true ${from} AND ${range}${ordered} LIMIT 1) IS NOT NULL`);
  }

  /** In the format that plan/cursor.ts reads. */
  #cursor(): Sql {
    const { order, signature, encrypted } = this.plan;
    const texts = textsJson([literal(signature), ...order.map((_, index) => ourColumn(this.#scan.row, index))]);
    if (encrypted) return unfinished(texts);
    const bytes = sql`convert_to(${texts}, 'UTF8')`;
    const signed = sql`substr(sha256(${bytes}), 1, ${literal(CHECKSUM_BYTES)}) || ${bytes}`;
    return concat(['"', sql`translate(encode(${signed}, 'base64'), ${literal("+/=\n")}, '-_')`, '"']);
  }
}
