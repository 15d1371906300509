import { EMPTY, join, literal, sql, type Sql } from "../common/sql";
import { ALWAYS } from "../plan/condition";
import type { RelationLink, RowSet, Walk } from "../plan/rows";
import { lateralSql, probeSql, tests, valueSql, whereSql } from "./condition";
import { faultSql } from "./marks";
import { aliasAt, KnownRow, ourColumn, ours, type Row, TableRow, tableSql } from "./table";

/** The rows that a field lists, counts or pages through. */
export interface Scan {
  readonly row: TableRow;
  /** `FROM ... WHERE ...`, to which ` AND ...` can be added. */
  readonly from: Sql;
  /** Puts what `from` refers to around the field's JSON. */
  readonly around: (json: Sql) => Sql;
}

export function scanOf(rows: RowSet, outer: Row): Scan {
  const row = TableRow.at(outer.depth + 1);
  const { link } = rows;
  if (link.kind === "walk") {
    const from = sql`FROM ${aliasAt("w", row.depth)} ${row.alias}${always(tests(rows.where, row))}`;
    return { row, from, around: walking(link.walk, outer, row) };
  }
  if (link.kind === "subtree") return subtreeScan(rows, link.walk, link.link, outer, row);
  const isWhole = link.kind === "table" && rows.where === ALWAYS;
  return { row, from: sql`${probeSql(rows, outer, row)}${isWhole ? always([]) : EMPTY}`, around: (json) => json };
}

function always(conditions: readonly Sql[]): Sql {
  return whereSql(conditions.length > 0 ? conditions : [sql`true`]);
}

export const DEPTH = "depth";

/** Defines the nodes that a walk from `start` visits, with the columns that the statement uses of `node`. */
function walking(walk: Walk, start: Row, node: TableRow): Scan["around"] {
  const walked = node.as("w");
  const [depth, cycle] = [ourColumn(walked, DEPTH), ourColumn(walked, "cycle")];
  const keyOf = (row: Row) => sql`ROW(${join(walk.key.map((key) => valueSql(key, row)))})`;

  // Going down, only the start can be met again. Going up, any node can, so each is compared with a landmark that
  // moves on at every power of two (Brent's method): neither needs the whole path.
  const landmark = ourColumn(walked, "landmark");
  const [firstMarks, nextMarks] =
    walk.direction === "down"
      ? [sql`${keyOf(node)} = ${keyOf(start)} AS ${ours("cycle")}`, sql`${keyOf(node)} = ${keyOf(start)}`]
      : [
          sql`false AS ${ours("cycle")}, ${keyOf(node)}::text AS ${ours("landmark")}`,
          sql`${keyOf(node)}::text = ${landmark}, CASE WHEN ${depth} & (${depth} + 1) = 0 THEN ${keyOf(node)}::text ELSE ${landmark} END`,
        ];

  const first = sql`SELECT ${node.columns(sql`1 AS ${ours(DEPTH)}`, firstMarks)} ${probeSql(walk.step, start, node)}`;
  const limit = walk.maxDepth === undefined ? EMPTY : sql` AND ${depth} < ${literal(walk.maxDepth)}`;
  const step = sql`FROM ${walked.alias}, ${lateralSql(walk.step, walked, node)} WHERE NOT ${cycle}${limit}`;
  const next = sql`SELECT ${node.columns(sql`${depth} + 1`, nextMarks)} ${step}`;
  const nodes = sql`${first}${walk.maxDepth === 0 ? sql` AND false` : EMPTY} UNION ALL ${next}`;
  const hasCycle = sql`EXISTS (SELECT FROM ${walked.alias} WHERE ${cycle})`;
  return (json) =>
    sql`(WITH RECURSIVE ${walked.alias} AS (${nodes}) SELECT CASE WHEN ${hasCycle} THEN ${faultSql("cycle")} ELSE ${json} END)`;
}

/** The rows that belong to `outer` or to any node below it. */
function subtreeScan(rows: RowSet, walk: Walk, link: RelationLink, outer: Row, row: TableRow): Scan {
  const node = TableRow.at(row.depth).as("n");
  const walked = node.as("w");
  const held = link.kind === "direct" ? { ...rows, link } : link.junction;
  const keys = held.link.pairs.map(({ near }) => near);
  const keysOf = (from: Row) => join(keys.map((key, index) => sql`${valueSql(key, from)} AS ${ours(index)}`));
  const below = sql`SELECT ${keysOf(walked)} FROM ${walked.alias}${whereSql(tests(held.link.open, walked))}`;

  const alias = aliasAt("s", row.depth);
  const named = keys.flatMap((key, index) =>
    key.kind === "field" ? [[key.field.name, ourColumn({ alias }, index)] as const] : [],
  );
  const holder = new KnownRow(alias, row.depth, new Map(named));
  const perNode = (found: TableRow) =>
    sql`FROM (SELECT ${keysOf(outer)} UNION ALL ${below}) ${alias}, ${lateralSql({ ...held, link: { ...held.link, open: ALWAYS } }, holder, found)}`;

  const around = walking(walk, outer, node);
  if (link.kind === "direct") return { row, from: sql`${perNode(row)}${always([])}`, around };
  const junction = TableRow.at(row.depth).as("j");
  const far = join(link.pairs.map((pair) => valueSql(pair.far, row)));
  const near = join(link.pairs.map((pair) => valueSql(pair.near, junction)));
  const conditions = [sql`(${far}) IN (SELECT ${near} ${perNode(junction)})`, ...tests(rows.where, row)];
  return { row, from: sql`FROM ${tableSql(rows.entity)} ${row.alias}${whereSql(conditions)}`, around };
}
