// The FROM clause for the rows of a field, whether they come from a table, a relation, a tree walk or a function.

import { ALWAYS } from "../../../engine/plan/condition";
import { type RowSet, withLink } from "../../../engine/plan/row-sets";
import type { RelationLink, Walk } from "../../../engine/plan/rows";
import { EMPTY, join, sql, type Sql } from "../sql";
import { amongSql } from "../values/comparison";
import { lateralSql, predicates, probeSql, valuePair, valueSql, whereSql } from "./condition";
import { resultSql } from "./functions";
import { batchablePair, inBatchesSql } from "./key-batches";
import { addedColumn, addedName, aliasAt, KnownRow, type SqlRow, TableRow } from "./table";
import { type DepthFirst, walkSql } from "./walk";

/** The rows that a field lists, counts or pages through. */
export interface Scan {
  readonly row: TableRow;
  /** `FROM ... WHERE ...`, to which ` AND ...` can be added. */
  readonly from: Sql;
  /** Wraps the field's JSON in the WITH clause that `from` refers to, if there is one. */
  readonly around: (json: Sql) => Sql;
}

export function scanOf(rows: RowSet, outer: SqlRow, depthFirst?: DepthFirst): Scan {
  const row = TableRow.at(outer.depth + 1);
  const { link } = rows;
  if (link.kind === "walk") {
    const from = sql`FROM ${aliasAt("w", row.depth)} ${row.alias}${whereOrTrue(predicates(rows.where, row))}`;
    return { row, from, around: walkSql(link.walk, outer, row, depthFirst) };
  }
  if (link.kind === "subtree") return subtreeScan(rows, link.walk, link.link, outer, row);
  if (link.kind === "call" || link.kind === "nested") {
    const source = sql`${resultSql(rows.entity, link, outer, row)} ${row.alias}`;
    return {
      row,
      from: sql`FROM ${source}${whereOrTrue(predicates(rows.where, row.untracked()))}`,
      around: (json) => json,
    };
  }
  const isWhole = link.kind === "table" && rows.where === ALWAYS;
  return { row, from: sql`${probeSql(rows, outer, row)}${isWhole ? whereOrTrue([]) : EMPTY}`, around: (json) => json };
}

function whereOrTrue(conditions: readonly Sql[]): Sql {
  return whereSql(conditions.length > 0 ? conditions : [sql`true`]);
}

/** The rows that belong to `outer` or to any node below it. */
function subtreeScan(rows: RowSet, walk: Walk, link: RelationLink, outer: SqlRow, row: TableRow): Scan {
  const node = TableRow.at(row.depth).as("n");
  const walked = node.as("w");
  const related = link.kind === "direct" ? withLink(rows, link) : link.junction;
  const keys = related.link.pairs.map(({ near }) => near);
  const keysOf = (from: SqlRow) => join(keys.map((key, index) => sql`${valueSql(key, from)} AS ${addedName(index)}`));
  const below = sql`SELECT ${keysOf(walked)} FROM ${walked.alias}${whereSql(predicates(related.link.open, walked))}`;

  const alias = aliasAt("s", row.depth);
  const named = keys.flatMap((key, index) =>
    key.kind === "field" ? [[key.field.name, addedColumn({ alias }, index)] as const] : [],
  );
  const nodeKeys = new KnownRow(alias, row.depth, new Map(named));
  const nodes = sql`(SELECT ${keysOf(outer)} UNION ALL ${below}) ${alias}`;
  // The relation's rule has already been applied to the nodes.
  const unguarded = withLink(related, { ...related.link, open: ALWAYS });
  // Among many subtrees most are small, and for those a batch costs more than it saves.
  const pair = outer.single ? batchablePair(related.link) : undefined;
  const ofNodes = (found: TableRow) =>
    pair
      ? inBatchesSql(related, pair, addedColumn({ alias }, 0), nodes, found)
      : sql`FROM ${nodes}, ${lateralSql(unguarded, nodeKeys, found)}`;

  const around = walkSql(walk, outer, node);
  if (link.kind === "direct") return { row, from: sql`${ofNodes(row)}${whereOrTrue([])}`, around };
  const junction = TableRow.at(row.depth).as("j");
  const pairs = link.pairs.map((pair) => valuePair(pair, row, junction));
  const conditions = [amongSql(pairs, ofNodes(junction)), ...predicates(rows.where, row)];
  return { row, from: sql`FROM ${row.from(rows.entity)}${whereSql(conditions)}`, around };
}
