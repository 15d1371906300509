import { messageOf } from "../../../core/common/errors";
import { compile, EMPTY, join, literal, sql, type Sql } from "../sql";
import type { Stage } from "../../../engine/plan/outputs";
import { closureOf, holds, valueSql } from "./condition";
import { textsJson } from "./json";
import { keysSql } from "./keys";
import { orderBy } from "./order";
import type { ReadStatement } from "./read";
import { ourColumn, ours, type SqlRow, TableRow, tableSql } from "./table";

/** Past this a depth is not worth a column, which makes the walk visit a node once for each depth. */
const MAX_COUNTED_LEVELS = 50;

/**
 * Every step of the walks from a batch of nodes, each once however many walks take it. A row has the keys of the nodes
 * that it leads from and to, and whether the latter is wanted. Siblings come in their order.
 */
export function edgesStatement(stage: Stage): ReadStatement {
  const { walk } = stage;
  const order = stage.kind === "descendants" ? stage.siblingOrder : [];
  const node = TableRow.at(1);
  const { walked, columns: carried, stepping } = closureOf(walk, node);
  const keyOf = (row: SqlRow) => textsJson(walk.key.map((key) => valueSql(key, row)));
  const from = keyOf(walked);

  const counts = walk.maxDepth !== undefined && walk.maxDepth <= MAX_COUNTED_LEVELS;
  const depth = ourColumn(walked, "depth");
  const terms = order.map(({ value }, index) => sql`${valueSql(value, node)} AS ${ours(index)}`);
  const wanted = stage.kind === "descendants" ? holds(stage.where, node) : sql`true`;
  const columns = (origin: Sql, level: Sql, isWanted: Sql) =>
    carried(
      sql`${origin} AS ${ours("from")}`,
      sql`${level} AS ${ours("depth")}`,
      sql`${isWanted} AS ${ours("wanted")}`,
      ...terms,
    );

  const keys = keysSql(walk.key);
  const starts = sql`FROM ${keys.from} JOIN ${tableSql(walk.step.entity)} ${node.alias} ON ${keys.matches(node)}`;
  const seeds = sql`SELECT ${columns(sql`NULL::text`, sql`0`, sql`false`)} ${starts}`;
  const limit = counts ? sql` AND ${depth} < ${literal(walk.maxDepth ?? 0)}` : EMPTY;
  const steps = sql`SELECT ${columns(from, counts ? sql`${depth} + 1` : sql`0`, wanted)} ${stepping}${limit}`;
  const edge = join([ourColumn(walked, "from"), from, ourColumn(walked, "wanted")]);
  const taken = sql`FROM ${walked.alias} WHERE ${ourColumn(walked, "from")} IS NOT NULL`;
  const edges = sql`SELECT ${edge} ${taken}${withinSteps(stage.mostSteps, taken)}`;
  const ordered = orderBy(order, (_, index) => ourColumn(walked, index));
  return compile(sql`WITH RECURSIVE ${walked.alias} AS (${seeds} UNION ${steps}) ${edges}${ordered}`);
}

const TOO_FAR = "espalier walked too far";

export function walkedTooFar(error: unknown): boolean {
  return messageOf(error).includes(TOO_FAR);
}

/** A cast that fails if there is one step too many. A recursion goes only as far as it is read, so this stops it. */
function withinSteps(most: number, taken: Sql): Sql {
  if (most === Infinity) return EMPTY;
  return sql` AND (SELECT ${literal(TOO_FAR)}::text ${taken} OFFSET ${literal(most)} LIMIT 1)::int IS NULL`;
}
