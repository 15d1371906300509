// Reads the views' stored queries, and finds the columns that each passes through and the equalities that join them.

import { addTo } from "../../../../core/common/util";
import type { CatalogView, Equality, SourceColumn, ViewQuery } from "../../../../engine/migrate/catalog-views";
import type { PostgresSession } from "../../connection/database";
import { raw, sql, type Sql } from "../../sql";
import { jsonOf } from "../session";
import { parseQueryTree, type TreeNode } from "./node-tree";
import { IS_USER_SCHEMA } from "./query";

interface RawViews {
  readonly views: readonly (Omit<CatalogView, "query"> & { readonly tree: string })[];
  /** The numbers of each table's columns, which have gaps where columns were dropped. */
  readonly columnNumbers?: Readonly<Record<string, readonly number[]>>;
  readonly equalsOperators: readonly string[];
}

/** The arguments are the event's bit in `tgtype`, its `ev_type`, and its bit in `pg_relation_is_updatable`. */
function howWritten(triggerBit: number, event: number, updatableBit: number): Sql {
  const rules = `SELECT FROM pg_rewrite WHERE ev_class = c.oid AND ev_type = '${event}' AND is_instead`;
  // An insert has to return its key, which a rule does only if it has a RETURNING clause.
  const returns = event === 3 ? `AND strpos(ev_action::text, ':returningList (') > 0` : "";
  return raw(`CASE
    WHEN EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgtype & 64 > 0 AND tgtype & ${triggerBit} > 0) THEN 'trigger'
    WHEN pg_relation_is_updatable(c.oid, true) & ${updatableBit} = 0 THEN NULL
    WHEN NOT EXISTS (${rules}) THEN 'automatic'
    WHEN EXISTS (${rules} AND strpos(ev_action::text, ':commandType ${event} ') > 0 ${returns}) THEN 'trigger' END`);
}

const VIEWS_QUERY = sql`
  SELECT json_strip_nulls(json_build_object(
    'views', ARRAY(
      SELECT json_build_object('id', c.oid::text, 'tree', w.ev_action::text,
        'writes', json_build_object('CREATE', ${howWritten(4, 3, 8)}, 'UPDATE', ${howWritten(16, 2, 4)},
          'DELETE', ${howWritten(8, 4, 16)}),
        'runsAsInvoker', coalesce((SELECT option_value::boolean FROM pg_options_to_table(c.reloptions)
          WHERE option_name = 'security_invoker'), false))
      FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace JOIN pg_rewrite w ON w.ev_class = c.oid
      WHERE w.ev_type = '1' AND ${IS_USER_SCHEMA}),
    'columnNumbers', (
      SELECT json_object_agg(c.oid, ARRAY(
        SELECT attnum FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum))
      FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
      WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND ${IS_USER_SCHEMA}),
    'equalsOperators', ARRAY(SELECT oid::text FROM pg_operator WHERE oprname = '=')))`;

export async function readViews(session: PostgresSession): Promise<CatalogView[]> {
  const found = await jsonOf<RawViews>(session, VIEWS_QUERY);
  return found.views.map(({ tree, ...view }) => ({ ...view, query: describeQuery(parseQueryTree(tree), [], found) }));
}

/** The values of `rtekind` and `jointype` that matter here. They are the same in every supported version. */
const ENTRY = { table: 0, subquery: 1, join: 2, cte: 6, group: 9 };
const JOIN = { inner: 0, left: 1, right: 3 };

const OPAQUE: ViewQuery = { sources: [], outputs: [], equalities: [], repeatsRows: true };

/** `enclosing` has the queries around this one, the nearest first. */
function describeQuery(query: TreeNode | undefined, enclosing: readonly TreeNode[], found: RawViews): ViewQuery {
  if (!query || query.node("setOperations") || query.list("groupingSets").length > 0) return OPAQUE;
  const entries = query.list("rtable");
  const from = query.node("jointree");
  const sourceEntries = entriesUnder(from);
  const outerJoinedTo = new Map<number, number[]>();
  const equalities: Equality[] = [];

  function columnOf(expression: TreeNode | undefined): SourceColumn | undefined {
    if (expression?.type !== "VAR" || expression.number("varlevelsup") > 0) return undefined;
    const [index, number] = [expression.number("varno"), expression.number("varattno")];
    const entry = entries[index - 1];
    const kind = entry?.number("rtekind");
    if (kind === ENTRY.join) return columnOf(entry?.list("joinaliasvars")[number - 1]);
    if (kind === ENTRY.group) return columnOf(entry?.list("groupexprs")[number - 1]);
    const numbers = found.columnNumbers?.[entry?.text("relid") ?? ""];
    const column = kind === ENTRY.table ? (numbers?.indexOf(number) ?? -1) : number - 1;
    return column < 0 ? undefined : { source: sourceEntries.indexOf(index), column };
  }

  /** An outer join's condition says something only of the entries on its `optionalSide`. */
  function addEqualities(condition: TreeNode | undefined, optionalSide?: readonly number[]): void {
    if (condition?.type === "BOOLEXPR" && condition.text("boolop") === "and")
      for (const part of condition.list("args")) addEqualities(part, optionalSide);
    if (condition?.type !== "OPEXPR" || !found.equalsOperators.includes(condition.text("opno") ?? "")) return;
    // A comparison of `varchar` values relabels them as `text`.
    const [a, b] = condition.list("args").map((side) => (side.type === "RELABELTYPE" ? side.node("arg") : side));
    for (const [side, opposite] of [
      [a, b],
      [b, a],
    ]) {
      const [column, other] = [columnOf(side), columnOf(opposite)];
      if (!column || (!other && opposite?.type !== "CONST")) continue;
      if (optionalSide?.includes(sourceEntries[column.source] ?? 0) ?? true)
        equalities.push({ column, other, outer: optionalSide !== undefined });
    }
  }

  function visitJoins(node: TreeNode | undefined): void {
    if (!node) return;
    const [left, right, type] = [node.node("larg"), node.node("rarg"), node.number("jointype")];
    [left, right, ...node.list("fromlist")].forEach(visitJoins);
    if (type === JOIN.inner) {
      addEqualities(node.node("quals"));
      return;
    }
    const optionalSide = entriesUnder(type === JOIN.left ? right : type === JOIN.right ? left : node);
    const keptSide = entriesUnder(type === JOIN.left ? left : type === JOIN.right ? right : node);
    for (const index of optionalSide)
      for (const kept of keptSide) addTo(outerJoinedTo, index, sourceEntries.indexOf(kept));
    if (type === JOIN.left || type === JOIN.right) addEqualities(node.node("quals"), optionalSide);
  }
  visitJoins(from);

  const targets = query.list("targetList");
  const isOutput = (target: TreeNode) => !target.isTrue("resjunk");
  const [groups, distinct] = [query.list("groupClause"), query.list("distinctClause")];
  const isGrouped = groups.length > 0 || query.isTrue("hasAggs");
  const groupedBy = (isGrouped ? groups : distinct).map((clause) => {
    const target = targets.find((each) => each.number("ressortgroupref") === clause.number("tleSortGroupRef"));
    return target && (columnOf(target.node("expr")) ?? (isOutput(target) ? targets.indexOf(target) : undefined));
  });
  return {
    sources: sourceEntries.map((index) => ({
      ...describeSource(entries[index - 1], [query, ...enclosing], found),
      outerJoinedTo: outerJoinedTo.get(index),
    })),
    outputs: targets.filter(isOutput).map((target) => columnOf(target.node("expr"))),
    equalities,
    groupedBy: isGrouped || distinct.length > 0 ? groupedBy : undefined,
    repeatsRows: query.isTrue("hasTargetSRFs"),
  };
}

function describeSource(entry: TreeNode | undefined, queries: readonly TreeNode[], found: RawViews) {
  const kind = entry?.number("rtekind");
  if (kind === ENTRY.table) return { table: entry?.text("relid") };
  if (kind === ENTRY.subquery) return { query: describeQuery(entry?.node("subquery"), queries, found) };
  if (!entry || kind !== ENTRY.cte) return {};
  // A recursive CTE is a union, which is opaque, so this does not follow it to itself.
  const outer = queries.slice(entry.number("ctelevelsup"));
  const cte = outer[0]?.list("cteList").find((each) => each.text("ctename") === entry.text("ctename"));
  return { query: describeQuery(cte?.node("ctequery"), outer, found) };
}

/** The positions in the range table, from 1, of the items of a FROM clause or a join. */
function entriesUnder(node: TreeNode | undefined): number[] {
  if (!node) return [];
  if (node.type === "RANGETBLREF") return [node.number("rtindex")];
  return [node.node("larg"), node.node("rarg"), ...node.list("fromlist")].flatMap(entriesUnder);
}
