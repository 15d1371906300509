// The statement behind `Reader.edges`.

import type { DeferredWalk } from "../../../engine/plan/outputs";
import { compile, EMPTY, join, literal, sql, type Sql } from "../sql";
import { raise, wasRaised } from "../values/raise";
import { closureOf, predicateSql, valueSql } from "./condition";
import { textsJson } from "./json";
import { keysSql } from "./keys";
import { orderBy } from "./order";
import type { ReadStatement } from "./read";
import { addedColumn, addedName, type SqlRow, TableRow } from "./table";

/** A depth column makes the walk visit a node once for each depth, so a larger `maxDepth` is left to the engine. */
const MAX_COUNTED_LEVELS = 50;

/** Gives every step of the walks from a batch of nodes, once however many walks take it. Each row is an `Edge`. */
export function edgesStatement(deferred: DeferredWalk): ReadStatement {
  const { walk } = deferred;
  const order = deferred.kind === "descendants" ? deferred.siblingOrder : [];
  const node = TableRow.at(1);
  const { walked, columns: carried, stepFrom } = closureOf(walk, node);
  const keyOf = (row: SqlRow) => textsJson(walk.key.map((key) => valueSql(key, row)));
  const from = keyOf(walked);

  const counts = walk.maxDepth !== undefined && walk.maxDepth <= MAX_COUNTED_LEVELS;
  const depth = addedColumn(walked, "depth");
  const terms = order.map(({ value }, index) => sql`${valueSql(value, node)} AS ${addedName(index)}`);
  const matches = deferred.kind === "descendants" ? predicateSql(deferred.where, node) : sql`true`;
  const columns = (origin: Sql, level: Sql, isMatch: Sql) =>
    carried(
      sql`${origin} AS ${addedName("from")}`,
      sql`${level} AS ${addedName("depth")}`,
      sql`${isMatch} AS ${addedName("matches")}`,
      ...terms,
    );

  const keys = keysSql(walk.key);
  const starts = sql`FROM ${keys.from} JOIN ${node.from(walk.step.entity)} ON ${keys.matches(node)}`;
  const seeds = sql`SELECT ${columns(sql`NULL::text`, sql`0`, sql`false`)} ${starts}`;
  const limit = counts ? sql` AND ${depth} < ${literal(walk.maxDepth ?? 0)}` : EMPTY;
  const steps = sql`SELECT ${columns(from, counts ? sql`${depth} + 1` : sql`0`, matches)} ${stepFrom}${limit}`;
  const edge = join([addedColumn(walked, "from"), from, addedColumn(walked, "matches")]);
  const taken = sql`FROM ${walked.alias} WHERE ${addedColumn(walked, "from")} IS NOT NULL`;
  const edges = sql`SELECT ${edge} ${taken}${withinSteps(deferred.maxSteps, taken)}`;
  const ordered = orderBy(order, (_, index) => addedColumn(walked, index));
  return compile(sql`WITH RECURSIVE ${walked.alias} AS (${seeds} UNION ${steps}) ${edges}${ordered}`);
}

const TOO_FAR = "espalier walked too far";

export function exceededWalkLimit(error: unknown): boolean {
  return wasRaised(error, TOO_FAR);
}

/** Fails if there is one step too many. PostgreSQL runs a recursion only as far as it is read, so this also stops it. */
function withinSteps(max: number, taken: Sql): Sql {
  if (max === Infinity) return EMPTY;
  const tooMany = raise(TOO_FAR, (message) => sql`SELECT ${message}::text ${taken} OFFSET ${literal(max)} LIMIT 1`);
  return sql` AND ${tooMany} IS NULL`;
}
