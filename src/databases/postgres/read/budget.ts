import { messageOf } from "../../../core/common/errors";
import type { Limits } from "../../../core/common/limits";
import { once } from "../../../core/common/once";
import { EMPTY, literal, sql, type Sql } from "../sql";
import type { Output } from "../../../engine/plan/outputs";

// A statement holds the response's limits itself, so that PostgreSQL stops before it builds what would be refused.

export type Budget = Pick<Limits, "rows" | "responseBytes">;

const PASSED = /espalier passed limits\.(rows|responseBytes)/;

export function passedLimit(error: unknown): keyof Budget | undefined {
  const isProgramLimit = (error as { code?: unknown } | null)?.code === "54000";
  // A text of 1 GB is PostgreSQL's own ceiling.
  if (isProgramLimit && /out of memory|string buffer/.test(messageOf(error))) return "responseBytes";
  return PASSED.exec(messageOf(error))?.[1] as keyof Budget | undefined;
}

/** Plain SQL cannot raise, but a cast can fail. `varying` keeps it from being worked out in advance. */
function raise(limit: keyof Budget, varying: Sql): Sql {
  return sql`(${literal(`espalier passed limits.${limit} `)} || ${varying})::int::text`;
}

/** Adds to a counter that lasts as long as the transaction, and tells whether it has passed `most`. */
function overspends(counter: string, amount: Sql, most: number): Sql {
  const setting = literal(`espalier.${counter}`);
  const spent = sql`coalesce(nullif(current_setting(${setting}, true), ''), '0')::int8`;
  return sql`set_config(${setting}, (${spent} + ${amount})::text, true)::int8 > ${literal(most)}`;
}

/** `json`, an aggregate over rows that each hold `weight` objects. */
export function countingRows(budget: Budget, weight: number, json: Sql, empty: string): Sql {
  const over = overspends("rows", sql`count(*) * ${literal(weight)}`, budget.rows);
  const check = budget.rows === Infinity ? EMPTY : sql`WHEN ${over} THEN ${raise("rows", sql`count(*)`)} `;
  return sql`CASE WHEN count(*) = 0 THEN ${literal(empty)} ${check}ELSE ${json} END`;
}

/** `json`, an item that goes into an aggregate. It stops one over too many rows at once, and not at its end. */
export function countingItem(budget: Budget, json: Sql): Sql {
  if (budget.rows === Infinity) return json;
  const over = overspends("items", sql`1`, budget.rows);
  return sql`CASE WHEN ${over} THEN ${raise("rows", sql`random()`)} ELSE ${json} END`;
}

/**
 * `json`, one item of a list. Only items above the average that the two limits allow are counted, each depth on its
 * own, since an item holds those below it.
 */
export function countingBytes(budget: Budget, depth: number | string, json: Sql): Sql {
  if (budget.responseBytes === Infinity) return json;
  const size = sql`octet_length(${json})`;
  const small = literal(Math.floor(budget.responseBytes / budget.rows));
  const over = overspends(`bytes${depth}`, size, budget.responseBytes);
  return sql`CASE WHEN ${size} <= ${small} THEN ${json} WHEN ${over} THEN ${raise("responseBytes", size)} ELSE ${json} END`;
}

/** `json`, which is no row of a list, but may come often enough to pass the limit. It must hold no aggregate. */
export function countingPart(budget: Budget, depth: number, json: Sql): Sql {
  const counted = countingBytes(budget, `${depth}_parts`, sql`_part.json`);
  return sql`(SELECT ${counted} FROM (SELECT ${json} AS json OFFSET 0) _part)`;
}

/** A whole statement, which sends nothing that is too large. */
export function withinBytes(budget: Budget, json: Sql): Sql {
  if (budget.responseBytes === Infinity) return sql`SELECT ${json}`;
  const size = sql`octet_length(json)`;
  const over = sql`${size} > ${literal(budget.responseBytes)}`;
  const checked = sql`CASE WHEN ${over} THEN ${raise("responseBytes", size)} ELSE json END`;
  return sql`SELECT ${checked} FROM (SELECT ${json} AS json OFFSET 0) _all`;
}

/** Variants share outputs, which would otherwise be counted again for each variant at each level. */
const rowCounts = new WeakMap<Output, number>();

/** The rows in an output, less those in its lists. A to-one relation counts even where it is null. */
export function rowsIn(output: Output): number {
  const inEntries = (entries: readonly { output: Output }[]) =>
    entries.reduce((sum, entry) => sum + rowsIn(entry.output), 0);
  switch (output.kind) {
    case "row":
      return once(rowCounts, output, () => 1 + Math.max(0, ...output.shapes.map(({ entries }) => inEntries(entries))));
    case "object":
      return inEntries(output.entries);
    case "one":
      return rowsIn(output.row);
    case "required":
    case "guarded":
      return rowsIn(output.output);
    default:
      return 0;
  }
}
