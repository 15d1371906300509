import { EMPTY, join, literal, sql, type Sql } from "../sql";
import type { OrderTerm, Walk } from "../../../engine/plan/rows";
import { lateralSql, probeSql, valueSql, whereSql } from "./condition";
import { orderSql } from "./order";
import { ourColumn, ours, type SqlRow, type TableRow } from "./table";
import { errorMarkerSql } from "../values/unfinished";

/** The column by which a walk's nodes are put in order: the steps up from the start, or the depth-first path. */
export const DEPTH = "depth";
export const PATH = "path";

/** Paths cost the square of a tree's depth, so they are carried only this far. */
const MAX_PATH_STEPS = 16;
const BYTES_PER_STEP = 4;

/** Asks a walk for `PATH`. `tooDeep` is the JSON to give where it cannot have it. */
export interface DepthFirst {
  readonly siblings: readonly OrderTerm[];
  readonly tooDeep: Sql;
}

/** What a walk carries along beside the nodes' own columns, and what ends it. */
interface Course {
  /** Each with its value on the first step, and on the later ones. */
  readonly marks: readonly (readonly [name: string, first: Sql, next: Sql])[];
  /** The walk goes on from the nodes for which all of these hold. */
  readonly goesOn: readonly Sql[];
  /** A node for which this holds makes the field give `instead`. */
  readonly isStuck: Sql;
  readonly instead: Sql;
}

interface Places {
  readonly start: SqlRow;
  /** The node that a step reaches, and the one that it comes from. */
  readonly node: SqlRow;
  readonly walked: SqlRow;
}

/** Puts the nodes that a walk from `start` visits around a field's JSON, with the columns that it uses of `node`. */
export function walking(walk: Walk, start: SqlRow, node: TableRow, depthFirst?: DepthFirst): (json: Sql) => Sql {
  const walked = node.as("w");
  const places = { start, node, walked };
  const { marks, goesOn, isStuck, instead } = depthFirst
    ? alongPaths(walk, places, depthFirst)
    : walk.direction === "down"
      ? downwards(walk, places)
      : upwards(walk, places);

  const named = marks.map(([name, value]) => sql`${value} AS ${ours(name)}`);
  const first = sql`SELECT ${node.columns(...named)} ${probeSql(walk.step, start, node)}${walk.maxDepth === 0 ? sql` AND false` : EMPTY}`;
  // One walk of few levels can afford a join that scans the table, where PostgreSQL expects that to be quicker.
  const link = { ...walk.step.link, indexed: walk.step.link.indexed && !(depthFirst && start.single) };
  const step = sql`FROM ${walked.alias}, ${lateralSql({ ...walk.step, link }, walked, node)}${whereSql(goesOn)}`;
  const next = sql`SELECT ${node.columns(...marks.map(([, , value]) => value))} ${step}`;
  const stuck = sql`EXISTS (SELECT FROM ${walked.alias} WHERE ${isStuck})`;
  return (json) =>
    sql`(WITH RECURSIVE ${walked.alias} AS (${first} UNION ALL ${next}) SELECT CASE WHEN ${stuck} THEN ${instead} ELSE ${json} END)`;
}

/** The bound on the path ends a cycle too, which is then reported by whatever answers for deep trees. */
function alongPaths(walk: Walk, { start, node, walked }: Places, { siblings, tooDeep }: DepthFirst): Course {
  const path = ourColumn(walked, PATH);
  const place = placeAmong(siblings, node);
  const isShorter = (steps: number) => sql`length(${path}) < ${literal(steps * BYTES_PER_STEP)}`;
  const most = Math.min(walk.maxDepth ?? Infinity, MAX_PATH_STEPS + 1);
  return {
    marks: [[PATH, place, sql`${path} || ${place}`]],
    goesOn: [isShorter(most)],
    isStuck: most > MAX_PATH_STEPS ? sql`NOT ${isShorter(most)}` : sql`${keyOf(walk, walked)} = ${keyOf(walk, start)}`,
    instead: tooDeep,
  };
}

/** Bytes that sort as the node does among its siblings. A path of bytes sorts several times faster than an array. */
function placeAmong(siblings: readonly OrderTerm[], node: SqlRow): Sql {
  const [only, ...more] = siblings;
  // With its sign flipped an integer is its own place, which spares a sort at every level.
  if (only && more.length === 0 && isAscendingInt(only)) {
    return sql`int4send((${valueSql(only.value, node)})::int4 # x'80000000'::int4)`;
  }
  return sql`int4send((row_number() OVER (${orderSql(siblings, node)} ROWS UNBOUNDED PRECEDING))::int4)`;
}

function isAscendingInt({ value, descending }: OrderTerm): boolean {
  if (value.kind !== "field" || value.nullable || descending) return false;
  const { type, format } = value.field;
  return type.kind === "scalar" && type.base === "Int" && format.type === "integer";
}

/** With one parent each, only the start can be met again. */
function downwards(walk: Walk, { start, walked }: Places): Course {
  const isStart = sql`${keyOf(walk, walked)} = ${keyOf(walk, start)}`;
  const { marks, goesOn } = walk.maxDepth === undefined ? { marks: [], goesOn: [] } : counting(walk, walked);
  return { marks, goesOn: [sql`NOT ${isStart}`, ...goesOn], isStuck: isStart, instead: errorMarkerSql("cycle") };
}

/** Any node can be met again, so each is compared with a landmark that moves on at every power of two (Brent's method). */
function upwards(walk: Walk, { node, walked }: Places): Course {
  const key = sql`${keyOf(walk, node)}::text`;
  const [depth, landmark, cycle] = [
    ourColumn(walked, DEPTH),
    ourColumn(walked, "landmark"),
    ourColumn(walked, "cycle"),
  ];
  const { marks, goesOn } = counting(walk, walked);
  return {
    marks: [
      ...marks,
      ["cycle", sql`false`, sql`${key} = ${landmark}`],
      ["landmark", key, sql`CASE WHEN ${depth} & (${depth} + 1) = 0 THEN ${key} ELSE ${landmark} END`],
    ],
    goesOn: [sql`NOT ${cycle}`, ...goesOn],
    isStuck: cycle,
    instead: errorMarkerSql("cycle"),
  };
}

function counting({ maxDepth }: Walk, walked: SqlRow): Pick<Course, "marks" | "goesOn"> {
  const depth = ourColumn(walked, DEPTH);
  return {
    marks: [[DEPTH, sql`1`, sql`${depth} + 1`]],
    goesOn: maxDepth === undefined ? [] : [sql`${depth} < ${literal(maxDepth)}`],
  };
}

function keyOf(walk: Walk, row: SqlRow): Sql {
  return sql`ROW(${join(walk.key.map((key) => valueSql(key, row)))})`;
}
