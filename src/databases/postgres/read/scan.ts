import { EMPTY, join, sql, type Sql } from "../sql";
import { ALWAYS } from "../../../engine/plan/condition";
import type { RelationLink, RowSet, Walk } from "../../../engine/plan/rows";
import { lateralSql, probeSql, tests, valueSql, whereSql } from "./condition";
import { aliasAt, KnownRow, ourColumn, ours, type SqlRow, TableRow, tableSql } from "./table";
import { type DepthFirst, walking } from "./walk";

/** The rows that a field lists, counts or pages through. */
export interface Scan {
  readonly row: TableRow;
  /** `FROM ... WHERE ...`, to which ` AND ...` can be added. */
  readonly from: Sql;
  /** Puts what `from` refers to around the field's JSON. */
  readonly around: (json: Sql) => Sql;
}

export function scanOf(rows: RowSet, outer: SqlRow, depthFirst?: DepthFirst): Scan {
  const row = TableRow.at(outer.depth + 1);
  const { link } = rows;
  if (link.kind === "walk") {
    const from = sql`FROM ${aliasAt("w", row.depth)} ${row.alias}${always(tests(rows.where, row))}`;
    return { row, from, around: walking(link.walk, outer, row, depthFirst) };
  }
  if (link.kind === "subtree") return subtreeScan(rows, link.walk, link.link, outer, row);
  const isWhole = link.kind === "table" && rows.where === ALWAYS;
  return { row, from: sql`${probeSql(rows, outer, row)}${isWhole ? always([]) : EMPTY}`, around: (json) => json };
}

function always(conditions: readonly Sql[]): Sql {
  return whereSql(conditions.length > 0 ? conditions : [sql`true`]);
}

/** The rows that belong to `outer` or to any node below it. */
function subtreeScan(rows: RowSet, walk: Walk, link: RelationLink, outer: SqlRow, row: TableRow): Scan {
  const node = TableRow.at(row.depth).as("n");
  const walked = node.as("w");
  const held = link.kind === "direct" ? { ...rows, link } : link.junction;
  const keys = held.link.pairs.map(({ near }) => near);
  const keysOf = (from: SqlRow) => join(keys.map((key, index) => sql`${valueSql(key, from)} AS ${ours(index)}`));
  const below = sql`SELECT ${keysOf(walked)} FROM ${walked.alias}${whereSql(tests(held.link.open, walked))}`;

  const alias = aliasAt("s", row.depth);
  const named = keys.flatMap((key, index) =>
    key.kind === "field" ? [[key.field.name, ourColumn({ alias }, index)] as const] : [],
  );
  const holder = new KnownRow(alias, row.depth, new Map(named));
  const nodes = sql`(SELECT ${keysOf(outer)} UNION ALL ${below}) ${alias}`;
  // The relation's own rule has been applied to the nodes.
  const opened = { ...held, link: { ...held.link, open: ALWAYS } };
  const perNode = (found: TableRow) => sql`FROM ${nodes}, ${lateralSql(opened, holder, found)}`;

  const around = walking(walk, outer, node);
  if (link.kind === "direct") return { row, from: sql`${perNode(row)}${always([])}`, around };
  const junction = TableRow.at(row.depth).as("j");
  const far = join(link.pairs.map((pair) => valueSql(pair.far, row)));
  const near = join(link.pairs.map((pair) => valueSql(pair.near, junction)));
  const conditions = [sql`(${far}) IN (SELECT ${near} ${perNode(junction)})`, ...tests(rows.where, row)];
  return { row, from: sql`FROM ${tableSql(rows.entity)} ${row.alias}${whereSql(conditions)}`, around };
}
