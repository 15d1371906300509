import { literal, sql, type Sql } from "../sql";
import type { Output } from "../../../engine/plan/outputs";
import { type Budget, countingBytes, countingRows, rowsIn } from "./budget";
import { concat } from "./json";
import type { SqlRow } from "./table";

/** What the SQL of each kind of output needs of the others. */
export interface JsonWriter {
  readonly budget: Budget;
  /** The output's JSON text. It is never NULL. */
  json(output: Output, row: SqlRow): Sql;
}

/** The JSON array of `item` for each row of `from`, in the order that they come in. */
export function arraySql(writer: JsonWriter, item: Output, row: SqlRow, from: Sql): Sql {
  const items = sql`SELECT ${writer.json(item, row)} AS json ${from}`;
  return joinedSql(writer.budget, Math.max(1, rowsIn(item)), row.depth, items, ["[", ",", "]"]);
}

/** Joins the column `json` of `items`, within the budget. */
export function joinedSql(
  budget: Budget,
  weight: number,
  depth: number,
  items: Sql,
  [open, separator, close]: readonly [string, string, string],
): Sql {
  const joined = sql`string_agg(${countingBytes(budget, depth, sql`_item.json`)}, ${literal(separator)})`;
  const json = countingRows(budget, weight, open === "" ? joined : concat([open, joined, close]), open + close);
  // OFFSET keeps an item from being built once for each mention.
  return sql`(SELECT ${json} FROM (${items} OFFSET 0) _item)`;
}
