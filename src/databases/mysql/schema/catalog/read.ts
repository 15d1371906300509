// Reads the catalog of the connection's database, and of any other that is asked for.

import { groupBy } from "../../../../core/common/util";
import type {
  Catalog,
  CatalogColumn,
  CatalogEnum,
  CatalogForeignKey,
  CatalogIndex,
  CatalogScope,
  CatalogTable,
} from "../../../../engine/migrate/catalog";
import type { PortableSession } from "../../../portable/database";
import {
  actionOn,
  constraintsOf,
  expressionAfter,
  parseDefinition,
  type TableDefinition,
} from "../../../portable/schema/catalog/definition";
import { cutAtColumns } from "../../../portable/schema/catalog/expressions";
import { withMappings, type TableDraft } from "../../../portable/schema/catalog/mapping";
import { someRows } from "../../../portable/schema/catalog/rows";
import { parseNodes, sourceOf, splitAt, withoutParentheses } from "../../../portable/schema/catalog/nodes";
import { withOneSpelling } from "../../../portable/schema/catalog/spelling";
import { isOwnObject } from "../../../portable/schema/catalog/statements";
import { textsOf } from "../../../portable/schema/session";
import { isKeyword } from "../../../portable/schema/tokens";
import { join, name, param, raw, sql, type Sql } from "../../../portable/sql";
import { membersOf } from "../../values/column-types";
import { LOWER_CASE_PREFIX } from "../../values/lower-case";
import { mysqlTypes } from "../../values/types";
import { isCascadeTrigger } from "../render/triggers";
import { CONDITION_PREFIX, NEEDED_INDEX } from "../render/definitions";
import { showCreate } from "./definitions";
import { withPlainStrings } from "./expressions";
import { readGrants, type Grants } from "./grants";
import { readColumn, type ColumnRow } from "./read-column";

export async function readCatalog(session: PortableSession, scope: CatalogScope = {}): Promise<Catalog> {
  const [[defaultSchema = "", caseSetting] = []] = await textsOf(
    session,
    sql`SELECT DATABASE(), @@lower_case_table_names`,
  );
  const { tables: mapped = [] } = scope;
  const wanted = new Set([defaultSchema, ...(scope.schemas ?? []), ...mapped.flatMap(({ schema }) => schema ?? [])]);
  const grants = await readGrants(session);
  const schemas: string[] = [];
  const found: CatalogTable[] = [];
  const blankEnums: BlankEnums = new Map();
  for (const schema of [...wanted].filter((each) => !mysqlTypes.isReservedSchema(each)).sort()) {
    const exists = await textsOf(
      session,
      sql`SELECT 1 FROM information_schema.schemata WHERE schema_name = ${param(schema)}`,
    );
    if (exists.length === 0) continue;
    schemas.push(schema);
    for (const draft of await readTables(session, schema, grants)) {
      found.push(await withMappings(draft, mysqlTypes, scope.examineRows ? session : undefined));
      if (scope.examineRows) blankEnums.set(draft.id, await enumsWithBlanks(session, draft));
    }
  }
  const tables = withOneSpelling(found, mapped, { defaultSchema, tablesIgnoreCase: caseSetting !== "0" });
  return { defaultSchema, schemas, ...withEnums(tables, blankEnums) };
}

/** The names of columns, by the id of their table. */
type BlankEnums = Map<CatalogTable["id"], readonly string[]>;

/** Outside strict mode, an ENUM stores any invalid value as "", although that is not among its members. */
async function enumsWithBlanks(session: PortableSession, table: TableDraft): Promise<string[]> {
  const columns = table.columns.filter(({ type, readable }) => {
    const { kind, members = [] } = membersOf(type) ?? {};
    return readable && kind === "enum" && !members.includes("");
  });
  if (columns.length === 0) return [];
  const tests = columns.map((column) => sql`${name(column.name)} + 0 = 0`);
  const isMet = await someRows(session, table, tests);
  return columns.filter((_, index) => isMet[index]).map((column) => column.name);
}

/** Each ENUM column counts as having an enum of its own, unless it holds a value that the enum would lack. */
function withEnums(found: readonly CatalogTable[], blankEnums: BlankEnums): Pick<Catalog, "tables" | "enums"> {
  const enums: CatalogEnum[] = [];
  const tables = found.map((table) => ({
    ...table,
    columns: table.columns.map((column) => {
      const { kind, members: labels = [] } = membersOf(column.type) ?? {};
      if (kind !== "enum" || blankEnums.get(table.id)?.includes(column.name)) return column;
      const type = { schema: table.schema, name: `${table.name}.${column.name}` };
      enums.push({ ...type, labels, shadowed: false, of: { table: table.id, column: column.name } });
      return { ...column, enum: type };
    }),
  }));
  return { tables, enums };
}

type Row<Key extends string> = Readonly<Record<Key | "table", string>>;
type IndexRow = Row<"name" | "nonUnique" | "order" | "type"> & { readonly column?: string };
type KeyRow = Row<"name" | "column" | "targetSchema" | "target" | "reference">;

/** Reads a view of `information_schema`, by table. The rows' properties are the keys of `columns`. */
async function byTable<T extends { table: string }>(
  session: PortableSession,
  columns: Record<keyof T, string>,
  from: Sql,
): Promise<Map<string, T[]>> {
  const entries = Object.entries<string>(columns);
  const rows = await textsOf(session, sql`SELECT ${join(entries.map(([, column]) => raw(column)))} FROM ${from}`);
  const objects = rows.map((row) => Object.fromEntries(entries.map(([key], index) => [key, row[index]])) as T);
  return groupBy(objects, ({ table }) => table);
}

async function readTables(session: PortableSession, schema: string, grants: Grants): Promise<TableDraft[]> {
  const from = (view: string, column = "table_schema"): Sql =>
    sql`${name("information_schema", view)} t WHERE ${raw(column)} = ${param(schema)}`;
  const transactions = "(SELECT transactions FROM information_schema.engines e WHERE e.engine = t.engine)";
  const tables = await byTable<Row<"type" | "comment"> & { engine?: string; transactions?: string }>(
    session,
    { table: "table_name", type: "table_type", comment: "table_comment", engine: "engine", transactions },
    sql`${from("tables")} AND table_type NOT IN ('SEQUENCE', 'TEMPORARY')`,
  );
  const columns = await byTable<ColumnRow>(
    session,
    {
      table: "table_name",
      name: "column_name",
      type: "column_type",
      nullable: "is_nullable",
      default: "column_default",
      extra: "extra",
      generated: "generation_expression",
      privileges: "privileges",
      comment: "column_comment",
      collation: "collation_name",
    },
    sql`${from("columns")} ORDER BY ordinal_position`,
  );
  const indexes = await byTable<IndexRow>(
    session,
    {
      table: "table_name",
      name: "index_name",
      column: "column_name",
      nonUnique: "non_unique",
      order: "`collation`",
      type: "index_type",
    },
    sql`${from("statistics")} ORDER BY index_name, seq_in_index`,
  );
  const keys = await byTable<KeyRow>(
    session,
    {
      table: "table_name",
      name: "constraint_name",
      column: "column_name",
      targetSchema: "referenced_table_schema",
      target: "referenced_table_name",
      reference: "referenced_column_name",
    },
    sql`${from("key_column_usage")} AND referenced_table_name IS NOT NULL ORDER BY constraint_name, ordinal_position`,
  );
  const triggers = await byTable<Row<"name" | "timing" | "event"> & { body?: string }>(
    session,
    {
      table: "event_object_table",
      name: "trigger_name",
      timing: "action_timing",
      event: "event_manipulation",
      body: "action_statement",
    },
    from("triggers", "event_object_schema"),
  );

  const drafts: TableDraft[] = [];
  for (const row of [...tables.values()].flat().sort((a, b) => (a.table < b.table ? -1 : 1))) {
    const table = { schema, name: row.table };
    const isView = row.type.endsWith("VIEW");
    const text = isView ? undefined : await showCreate(session, "TABLE", table);
    const definition = parseDefinition(text?.sql ?? "", "mysql");
    const rows = (columns.get(row.table) ?? []).filter((column) => !isHashColumn(column.name));
    const names = rows.map((column) => column.name).filter((column) => !isVirtualPart(column));
    const all = rows.map((column) =>
      readColumn(column, {
        product: session.product,
        names,
        definition: definition.parts.find((part) => part.column === column.name),
      }),
    );
    const own = all.filter((column) => !isVirtualPart(column.name));
    const parts = (indexes.get(row.table) ?? []).filter(
      (each) => !each.name.startsWith(NEEDED_INDEX) && !isHashColumn(each.column),
    );
    const fired = triggers.get(row.table) ?? [];
    drafts.push({
      ...table,
      id: JSON.stringify([schema, row.table]),
      kind: isView ? "view" : "table",
      internal: isOwnObject(row.table),
      comment: isView ? undefined : row.comment || undefined,
      engineWithoutTransactions: row.transactions === "YES" ? undefined : row.engine,
      readable: own.length === 0 || own.some(({ readable }) => readable),
      mayDelete: grants("DELETE", table),
      inherited: false,
      populated: true,
      hasInsertTrigger: fired.some(
        (each) => each.timing === "BEFORE" && each.event === "INSERT" && !isOwnObject(each.name),
      ),
      hidesTriggers: !grants("TRIGGER", table),
      columns: own,
      indexes: [...groupBy(parts, (each) => each.name)].map((index) => indexOf(index, all)),
      foreignKeys: [...groupBy(keys.get(row.table) ?? [], (each) => each.name)].map((key) =>
        foreignKeyOf(key, definition),
      ),
      checks: checksOf(definition),
      auditTriggers: fired
        .filter((each) => each.name.startsWith("espalier_audit_"))
        .map((each) => ({ name: each.name, arguments: [each.event, each.body ?? ""] })),
      cascadeTriggers: fired.map((each) => each.name).filter(isCascadeTrigger),
    });
  }
  return drafts;
}

/** Migrations make long values unique by a key on their first characters and on such a column. */
function isHashColumn(column = ""): boolean {
  return column.startsWith("espalier_hash_");
}

/** Migrations put a key's expressions in such columns. */
function isVirtualPart(column = ""): boolean {
  return column.startsWith(LOWER_CASE_PREFIX) || column.startsWith(CONDITION_PREFIX);
}

/** An index on the first characters of a column counts as one on the column. If it is unique, so is the column. */
function indexOf(
  [indexName, rows]: [string, IndexRow[]],
  columns: readonly Pick<CatalogColumn, "name" | "generated">[],
): CatalogIndex {
  const generated = (part: IndexRow | undefined) => columns.find((each) => each.name === part?.column)?.generated;
  const condition = rows.find(({ column }) => column?.startsWith(CONDITION_PREFIX));
  const parts = rows.filter((part) => part !== condition);
  const lowered = parts.map((part) =>
    isVirtualPart(part.column) ? (generated(part)?.parts.find((each) => each.name)?.name ?? null) : null,
  );
  const where = condition && firstArgument(generated(condition)?.sql ?? "");
  const names = columns.map((column) => column.name);
  return {
    name: indexName,
    primary: indexName === "PRIMARY",
    unique: parts[0]?.nonUnique === "0",
    columns: parts.map(({ column }) => (isVirtualPart(column) ? null : (column ?? null))),
    lowered: lowered.some((column) => column !== null) ? lowered : undefined,
    descending: parts.map(({ order }) => order === "D"),
    btree: parts[0]?.type === "BTREE",
    partial: where !== undefined,
    where: where === undefined ? undefined : { sql: where, parts: cutAtColumns(where, names, "mysql") },
    valid: true,
  };
}

function firstArgument(call: string): string {
  const [, list] = withoutParentheses(parseNodes(call, "mysql"));
  return sourceOf(call, withoutParentheses(splitAt(list?.inner ?? [], ",")[0] ?? []));
}

/** MariaDB hides the actions of foreign keys from a user who may only read, but shows them in the table's definition. */
function foreignKeyOf([keyName, parts]: [string, KeyRow[]], definition: TableDefinition): CatalogForeignKey {
  const defined = constraintsOf(definition, "foreign key").find((each) => each.name === keyName);
  return {
    name: keyName,
    columns: parts.map(({ column }) => column),
    target: { schema: parts[0]?.targetSchema ?? "", name: parts[0]?.target ?? "" },
    references: parts.map(({ reference }) => reference),
    onDelete: actionOn("DELETE", defined?.nodes),
    onUpdate: actionOn("UPDATE", defined?.nodes),
    validated: defined !== undefined,
    temporal: false,
  };
}

function checksOf(definition: TableDefinition): CatalogTable["checks"] {
  return constraintsOf(definition, "check")
    .filter(({ nodes }) => !nodes.some((node) => isKeyword(node, "ENFORCED")))
    .map(({ name: checkName, columns, nodes }) => ({
      name: checkName ?? columns[0] ?? "",
      sql: withPlainStrings(expressionAfter(nodes, "CHECK") ?? ""),
    }));
}
