// Finds the arrays of arrays that a column's declared dimensions do not show: those made through domains, and those of
// views, whose columns declare none. A list field cannot hold them.

import type { PostgresSession } from "../../connection/database";
import { sql } from "../../sql";
import { jsonOf } from "../session";
import { parseQueryTree, type TreeNode } from "./node-tree";

/** An array has several dimensions, or else its items are of a domain over an array. */
export type Nesting = "dimensions" | "items";

interface ArrayColumns {
  /** By the oid of their table or view, and then by their number. */
  readonly columns: Readonly<Record<string, Readonly<Record<string, { name: string; nesting?: Nesting }>>>>;
  /** The stored queries of the views among those. */
  readonly trees: Readonly<Record<string, string>>;
  readonly arrayTypes: readonly string[];
  readonly stackingAggregate: string;
  readonly arrayCat: string;
}

const QUERY = sql`
  WITH RECURSIVE nested(type, nesting) AS (
    SELECT oid, 'dimensions' FROM pg_type WHERE typndims > 1
    UNION SELECT typarray, 'items' FROM pg_type WHERE typtype = 'd' AND typcategory = 'A'
    UNION SELECT t.oid, nesting FROM nested JOIN pg_type t ON t.typbasetype = type),
  tables AS (
    SELECT attrelid, json_object_agg(attnum, json_build_object('name', attname,
      'nesting', coalesce((SELECT max(nesting) FROM nested WHERE type = t.oid), CASE WHEN attndims > 1 THEN 'dimensions' END))) AS columns
    FROM pg_attribute JOIN pg_type t ON t.oid = atttypid WHERE typcategory = 'A' AND attrelid >= 16384 AND attnum > 0 GROUP BY 1)
  SELECT json_strip_nulls(json_build_object(
    'columns', (SELECT coalesce(json_object_agg(attrelid, columns), '{}') FROM tables),
    'trees', (SELECT coalesce(json_object_agg(ev_class, ev_action::text), '{}') FROM tables JOIN pg_rewrite ON ev_class = attrelid AND ev_type = '1'),
    'arrayTypes', ARRAY(SELECT oid::text FROM pg_type WHERE typcategory = 'A'),
    'stackingAggregate', 'pg_catalog.array_agg(anyarray)'::regprocedure::oid::text,
    'arrayCat', (SELECT min(oid::bigint)::text FROM pg_proc WHERE proname = 'array_cat')))`;

/** The value of `subLinkType` for `ARRAY(SELECT ...)`. */
const ARRAY_SUBQUERY = 6;
/** The fields in which the kinds of expression keep their type. */
const TYPE_FIELDS =
  "vartype consttype array_typeid aggtype funcresulttype opresulttype resulttype casetype coalescetype";
/** The fields whose values an expression passes on. The kinds lack the suffix EXPR, which depends on the version. */
const PASSED_ON: Readonly<Record<string, readonly string[]>> = {
  TARGETENTRY: ["expr"],
  RELABELTYPE: ["arg"],
  ARRAYCOERCE: ["arg"],
  COERCETODOMAIN: ["arg"],
  COLLATE: ["arg"],
  SUBSCRIPTINGREF: ["refexpr"],
  COALESCE: ["args"],
  OP: ["args"],
  CASE: ["args", "defresult"],
  CASEWHEN: ["result"],
  WHEN: ["result"],
};

/** Gives a function that tells how a column, named by its table's oid and its own name, is nested. */
export async function readNesting(
  session: PostgresSession,
): Promise<(table: string, column: string) => Nesting | undefined> {
  const { columns, trees, arrayTypes, stackingAggregate, arrayCat } = await jsonOf<ArrayColumns>(session, QUERY);
  const views = new Map(Object.entries(trees).map(([id, tree]) => [id, parseQueryTree(withDimensions(tree))]));
  const visiting = new Set<TreeNode>();

  function nestingOf(table: string, number: number): Nesting | undefined {
    const declared = columns[table]?.[String(number)]?.nesting;
    return declared ?? (outputIsNested(views.get(table), number, []) ? "dimensions" : undefined);
  }

  /** `outer` has the queries around this one, the nearest first. A recursive query comes back to itself. */
  function outputIsNested(query: TreeNode | undefined, number: number, outer: readonly TreeNode[]): boolean {
    const target = query?.list("targetList")[number - 1];
    if (!query || !target || visiting.has(target)) return false;
    visiting.add(target);
    const result = isNested(target, [query, ...outer]);
    visiting.delete(target);
    return result;
  }

  function isNested(node: TreeNode | undefined, queries: readonly TreeNode[]): boolean {
    if (!node) return false;
    if (node.type === "VAR") return variableIsNested(node, queries.slice(node.number("varlevelsup")));
    if (node.type === "CONST") return node.number("dimensions") > 1;
    if (node.isTrue("multidims") || (node.text("aggfnoid") ?? node.text("winfnoid")) === stackingAggregate) return true;
    if (node.type === "SUBLINK") {
      const query = node.node("subselect");
      if (node.number("subLinkType") !== ARRAY_SUBQUERY) return outputIsNested(query, 1, queries);
      const item = query?.list("targetList")[0]?.node("expr");
      return TYPE_FIELDS.split(" ").some((field) => arrayTypes.includes(item?.text(field) ?? ""));
    }
    const fields = node.text("funcid") === arrayCat ? ["args"] : (PASSED_ON[node.type.replace(/EXPR$/, "")] ?? []);
    return fields.flatMap((field) => node.node(field) ?? node.list(field)).some((part) => isNested(part, queries));
  }

  function variableIsNested(variable: TreeNode, queries: readonly TreeNode[]): boolean {
    const entry = queries[0]?.list("rtable")[variable.number("varno") - 1];
    const number = variable.number("varattno");
    const table = entry?.text("relid");
    if (!entry) return false;
    if (entry.node("subquery")) return outputIsNested(entry.node("subquery"), number, queries);
    if (table !== undefined) return nestingOf(table, number) !== undefined;
    const outer = queries.slice(entry.number("ctelevelsup"));
    const cte = outer[0]?.list("cteList").find((each) => each.text("ctename") === entry.text("ctename"));
    if (cte) return outputIsNested(cte.node("ctequery"), number, outer);
    return isNested([...entry.list("joinaliasvars"), ...entry.list("groupexprs")][number - 1], queries);
  }

  return (table, column) => {
    const number = Object.entries(columns[table] ?? {}).find(([, { name }]) => name === column)?.[0];
    return number === undefined ? undefined : nestingOf(table, Number(number));
  };
}

/** A constant is stored as bytes. In an array, the second four are its number of dimensions, in either byte order. */
function withDimensions(tree: string): string {
  return tree.replace(/:constvalue \d+ \[(?: -?\d+){4} (\d) 0 0 (\d) /g, (text, first: string, last: string) => {
    return `:dimensions ${Number(first) + Number(last)} ${text}`;
  });
}
