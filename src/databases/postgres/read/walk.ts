// The recursive queries for the fields that walk a tree from one node, such as `ancestors` and `descendants`.

import { withLink } from "../../../engine/plan/row-sets";
import type { OrderTerm, Walk } from "../../../engine/plan/rows";
import { EMPTY, join, literal, sql, type Sql } from "../sql";
import { errorMarkerSql } from "../values/unfinished";
import { lateralSql, probeSql, sameKeySql, valueSql, whereSql } from "./condition";
import { orderSql } from "./order";
import { addedColumn, addedName, type SqlRow, type TableRow } from "./table";

/** The column by which a walk's nodes are put in order: the steps up from the start, or the depth-first path. */
export const DEPTH = "depth";
export const PATH = "path";

/** Paths take space in the square of a tree's depth, so a deeper tree is left to a deferred walk. */
const MAX_PATH_STEPS = 16;
const BYTES_PER_STEP = 4;

/** Asks a walk for the `PATH` column. `tooDeep` is the JSON to give if the tree is too deep for that. */
export interface DepthFirst {
  readonly siblings: readonly OrderTerm[];
  readonly tooDeep: Sql;
}

/** The columns that a walk adds to its nodes, and the conditions that end it. */
interface Recursion {
  /** Each column, with its value on the first step and on later ones. */
  readonly extraColumns: readonly (readonly [name: string, first: Sql, next: Sql])[];
  /** The walk continues from the nodes for which all of these hold. */
  readonly continues: readonly Sql[];
  /** If this holds for any node, the field gives `fallback`. */
  readonly aborts: Sql;
  readonly fallback: Sql;
}

interface WalkRows {
  readonly start: SqlRow;
  /** The node that a step reaches, and the one that it comes from. */
  readonly node: SqlRow;
  readonly walked: SqlRow;
}

/** Gives a function that wraps a field's JSON in the walk from `start`, with the columns that it uses of `node`. */
export function walkSql(walk: Walk, start: SqlRow, node: TableRow, depthFirst?: DepthFirst): (json: Sql) => Sql {
  const walked = node.as("w");
  const rows = { start, node, walked };
  const { extraColumns, continues, aborts, fallback } = depthFirst
    ? depthFirstRecursion(walk, rows, depthFirst)
    : walk.direction === "down"
      ? downwardRecursion(walk, rows)
      : upwardRecursion(walk, rows);

  const named = extraColumns.map(([name, value]) => sql`${value} AS ${addedName(name)}`);
  const first = sql`SELECT ${node.columns(...named)} ${probeSql(walk.step, start, node)}${walk.maxDepth === 0 ? sql` AND false` : EMPTY}`;
  // A single shallow walk can afford a join that scans the table, if PostgreSQL expects that to be faster.
  const link = { ...walk.step.link, indexed: walk.step.link.indexed && !(depthFirst && start.single) };
  const step = sql`FROM ${walked.alias}, ${lateralSql(withLink(walk.step, link), walked, node)}${whereSql(continues)}`;
  const next = sql`SELECT ${node.columns(...extraColumns.map(([, , value]) => value))} ${step}`;
  const aborted = sql`EXISTS (SELECT FROM ${walked.alias} WHERE ${aborts})`;
  return (json) =>
    sql`(WITH RECURSIVE ${walked.alias} AS (${first} UNION ALL ${next}) SELECT CASE WHEN ${aborted} THEN ${fallback} ELSE ${json} END)`;
}

/** The limit on the path's length also ends a cycle, which the deferred walk then reports. */
function depthFirstRecursion(
  walk: Walk,
  { start, node, walked }: WalkRows,
  { siblings, tooDeep }: DepthFirst,
): Recursion {
  const path = addedColumn(walked, PATH);
  const position = positionAmong(siblings, node);
  const isShorter = (steps: number) => sql`length(${path}) < ${literal(steps * BYTES_PER_STEP)}`;
  const maxSteps = Math.min(walk.maxDepth ?? Infinity, MAX_PATH_STEPS + 1);
  return {
    extraColumns: [[PATH, position, sql`${path} || ${position}`]],
    continues: [isShorter(maxSteps)],
    aborts: maxSteps > MAX_PATH_STEPS ? sql`NOT ${isShorter(maxSteps)}` : sameKeySql(walk.key, walked, start),
    fallback: tooDeep,
  };
}

/** Bytes that sort as the node does among its siblings. A path of bytes sorts several times faster than an array. */
function positionAmong(siblings: readonly OrderTerm[], node: SqlRow): Sql {
  const [only, ...more] = siblings;
  // With its sign bit flipped, an integer sorts correctly as bytes, which saves a sort at every level.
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

/** Each node has one parent, so a walk down can only come back to its start. */
function downwardRecursion(walk: Walk, { start, walked }: WalkRows): Recursion {
  const isStart = sameKeySql(walk.key, walked, start);
  const { extraColumns, continues } =
    walk.maxDepth === undefined ? { extraColumns: [], continues: [] } : depthColumn(walk, walked);
  return {
    extraColumns,
    continues: [sql`NOT ${isStart}`, ...continues],
    aborts: isStart,
    fallback: errorMarkerSql("cycle"),
  };
}

/**
 * A walk up can come back to any node. Each is compared with a checkpoint that moves at every power of two (Brent's
 * algorithm).
 */
function upwardRecursion(walk: Walk, { node, walked }: WalkRows): Recursion {
  const key = sql`${keyOf(walk, node)}::text`;
  const [depth, checkpoint, cycle] = [
    addedColumn(walked, DEPTH),
    addedColumn(walked, "checkpoint"),
    addedColumn(walked, "cycle"),
  ];
  const { extraColumns, continues } = depthColumn(walk, walked);
  return {
    extraColumns: [
      ...extraColumns,
      ["cycle", sql`false`, sql`${key} = ${checkpoint}`],
      ["checkpoint", key, sql`CASE WHEN ${depth} & (${depth} + 1) = 0 THEN ${key} ELSE ${checkpoint} END`],
    ],
    continues: [sql`NOT ${cycle}`, ...continues],
    aborts: cycle,
    fallback: errorMarkerSql("cycle"),
  };
}

function depthColumn({ maxDepth }: Walk, walked: SqlRow): Pick<Recursion, "extraColumns" | "continues"> {
  const depth = addedColumn(walked, DEPTH);
  return {
    extraColumns: [[DEPTH, sql`1`, sql`${depth} + 1`]],
    continues: maxDepth === undefined ? [] : [sql`${depth} < ${literal(maxDepth)}`],
  };
}

function keyOf(walk: Walk, row: SqlRow): Sql {
  return sql`ROW(${join(walk.key.map((key) => valueSql(key, row)))})`;
}
