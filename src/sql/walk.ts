import { EMPTY, join, literal, sql, type Sql } from "../common/sql";
import type { OrderTerm, Walk } from "../plan/rows";
import { lateralSql, probeSql, valueSql } from "./condition";
import { faultSql } from "./marks";
import { orderSql } from "./order";
import { ourColumn, ours, type Row, type TableRow } from "./table";

/** Columns of a walk's nodes: the steps from the start, and the place in depth-first order. */
export const DEPTH = "depth";
export const PATH = "path";

/** Paths cost the square of a tree's depth, so they are carried only this far. */
const MOST_PATH_STEPS = 16;

/** Asks a walk for `PATH`. `tooDeep` is the JSON to give where it cannot have it. */
export interface DepthFirst {
  readonly siblings: readonly OrderTerm[];
  readonly tooDeep: Sql;
}

/** A column of a walk: on the first step, and on the later ones. */
type Mark = readonly [name: string, first: Sql, next: Sql];

/** Puts the nodes that a walk from `start` visits around a field's JSON, with the columns that it uses of `node`. */
export function walking(walk: Walk, start: Row, node: TableRow, depthFirst?: DepthFirst): (json: Sql) => Sql {
  const walked = node.as("w");
  const [depth, cycle] = [ourColumn(walked, DEPTH), ourColumn(walked, "cycle")];
  const marks: Mark[] = [[DEPTH, sql`1`, sql`${depth} + 1`], ...cycleMarks(walk, start, node, walked)];
  if (depthFirst) {
    // As bytes, which sort several times faster than an array.
    const place = sql`int4send((row_number() OVER (${orderSql(depthFirst.siblings, node)}))::int4)`;
    marks.push([PATH, place, sql`${ourColumn(walked, PATH)} || ${place}`]);
  }

  const most = Math.min(walk.maxDepth ?? Infinity, depthFirst ? MOST_PATH_STEPS + 1 : Infinity);
  const first = sql`SELECT ${node.columns(...marks.map(([name, value]) => sql`${value} AS ${ours(name)}`))} ${probeSql(walk.step, start, node)}`;
  // One walk of few levels can afford a join that scans the table, where PostgreSQL expects that to be quicker.
  const link = { ...walk.step.link, indexed: walk.step.link.indexed && !(depthFirst && start.single) };
  const step = sql`FROM ${walked.alias}, ${lateralSql({ ...walk.step, link }, walked, node)} WHERE NOT ${cycle}`;
  const next = sql`SELECT ${node.columns(...marks.map(([, , value]) => value))} ${step}`;
  const nodes = sql`${first}${most === 0 ? sql` AND false` : EMPTY} UNION ALL ${next}${most === Infinity ? EMPTY : sql` AND ${depth} < ${literal(most)}`}`;

  const isStuck = depthFirst ? sql`${cycle} OR ${depth} > ${literal(MOST_PATH_STEPS)}` : cycle;
  const stuck = sql`WHEN EXISTS (SELECT FROM ${walked.alias} WHERE ${isStuck}) THEN ${depthFirst?.tooDeep ?? faultSql("cycle")}`;
  return (json) => sql`(WITH RECURSIVE ${walked.alias} AS (${nodes}) SELECT CASE ${stuck} ELSE ${json} END)`;
}

/**
 * Going down, only the start can be met again. Going up, any node can, so each is compared with a landmark that moves
 * on at every power of two (Brent's method). Neither needs the whole path.
 */
function cycleMarks(walk: Walk, start: Row, node: Row, walked: Row): Mark[] {
  const keyOf = (row: Row) => sql`ROW(${join(walk.key.map((key) => valueSql(key, row)))})`;
  if (walk.direction === "down") {
    const isStart = sql`${keyOf(node)} = ${keyOf(start)}`;
    return [["cycle", isStart, isStart]];
  }
  const [key, depth, landmark] = [sql`${keyOf(node)}::text`, ourColumn(walked, DEPTH), ourColumn(walked, "landmark")];
  return [
    ["cycle", sql`false`, sql`${key} = ${landmark}`],
    ["landmark", key, sql`CASE WHEN ${depth} & (${depth} + 1) = 0 THEN ${key} ELSE ${landmark} END`],
  ];
}
