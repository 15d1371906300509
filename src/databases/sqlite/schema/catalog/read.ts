// Reads the catalog from SQLite's pragmas, and from each table's definition what they leave out.

import { groupBy } from "../../../../core/common/util";
import type {
  Catalog,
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
  type Constraint,
  type TableDefinition,
} from "../../../portable/schema/catalog/definition";
import { cutAtColumns, spellingOf } from "../../../portable/schema/catalog/expressions";
import { withMappings, type TableDraft } from "../../../portable/schema/catalog/mapping";
import {
  after,
  indexOfWords,
  parseNodes,
  sourceOf,
  splitAt,
  withoutParentheses,
} from "../../../portable/schema/catalog/nodes";
import { someRows } from "../../../portable/schema/catalog/rows";
import { withOneSpelling } from "../../../portable/schema/catalog/spelling";
import { attempt, isOwnObject } from "../../../portable/schema/catalog/statements";
import { rowsOf, textsOf } from "../../../portable/schema/session";
import { isKeyword } from "../../../portable/schema/tokens";
import { join, name, param, quoteName, sql } from "../../../portable/sql";
import { indexedSql } from "../../values/ddl";
import { sqliteTypes } from "../../values/types";
import { plainType } from "./columns";
import { MAIN, readObjects, type SchemaObject } from "./objects";
import { readColumn, type ColumnRow } from "./read-column";

export async function readCatalog(session: PortableSession, scope: CatalogScope = {}): Promise<Catalog> {
  const objects = await readObjects(session);
  const byTable = groupBy(objects, ({ table }) => table);
  const found: CatalogTable[] = [];
  for (const object of objects.filter(({ kind }) => kind === "table" || kind === "view")) {
    const draft = await readTable(session, object, byTable.get(object.name) ?? []);
    const table = await withMappings(draft, sqliteTypes, scope.examineRows ? session : undefined);
    found.push(scope.examineRows ? await withValidation(session, table) : table);
  }
  found.sort((a, b) => (a.name < b.name ? -1 : 1));
  const tables = withOneSpelling(found, scope.tables ?? [], { defaultSchema: MAIN, tablesIgnoreCase: true });
  return { defaultSchema: MAIN, schemas: [MAIN], tables, enums: [] };
}

async function readTable(
  session: PortableSession,
  object: SchemaObject,
  parts: readonly SchemaObject[],
): Promise<TableDraft> {
  const table = object.name;
  const isPlain = object.kind === "table" && !object.isVirtual;
  const definition = parseDefinition(isPlain ? object.sql : "", "sqlite");
  // A view may name a table that is gone, and a virtual table may need a module that is not loaded.
  const rows = isPlain
    ? await readColumnRows(session, table)
    : ((await attempt(session, () => readColumnRows(session, table))) ?? []);
  const key = rows.filter(({ keyPosition }) => keyPosition > 0).sort((a, b) => a.keyPosition - b.keyPosition);
  const indexes = isPlain ? await readIndexes(session, table, definition, rows, parts) : [];
  const foreignKeys = isPlain ? await readForeignKeys(session, table, definition) : [];
  // Any other primary key has an index of its own.
  const rowid = isPlain && !indexes.some(({ primary }) => primary) ? key[0] : undefined;
  const keyIndex = { primary: true, unique: true, descending: [false], btree: true, partial: false, valid: true };
  const neverReused = constraintsOf(definition, "primary key").some(({ nodes }) =>
    nodes.flatMap((node) => node.inner ?? node).some((node) => isKeyword(node, "AUTOINCREMENT")),
  );

  const names = rows.map((row) => row.name);
  const columns = [];
  for (const row of rows) {
    // SQLite lets any primary key but a rowid hold NULL. It counts as required as long as no row does.
    const notNull = row.notNull || (row !== rowid && key.includes(row) && !(await hasNull(session, table, row.name)));
    const isLink = foreignKeys.some((each) => each.columns.includes(row.name));
    const part = definition.parts.find(({ column }) => column === row.name);
    columns.push(
      readColumn(
        { ...row, notNull },
        { names, definition: part, rowid: row === rowid ? { neverReused, isLink } : undefined },
      ),
    );
  }

  const triggers = parts.filter(({ kind }) => kind === "trigger");
  return {
    schema: MAIN,
    name: table,
    id: table,
    kind: isPlain ? "table" : object.isVirtual ? "foreign" : "view",
    internal: isOwnObject(table),
    readable: true,
    mayDelete: true,
    inherited: false,
    populated: true,
    // SQLite's triggers cannot change the row that is being inserted.
    hasInsertTrigger: false,
    columns,
    indexes: rowid ? [{ ...keyIndex, name: `${table}_pkey`, columns: [rowid.name] }, ...indexes] : indexes,
    foreignKeys,
    checks: constraintsOf(definition, "check").map((check, index) => ({
      name: check.name ?? `${table}_check${index + 1}`,
      sql: expressionAfter(check.nodes, "CHECK") ?? "",
    })),
    auditTriggers: triggers
      .filter((each) => isOwnObject(each.name))
      .map((each) => ({ name: each.name, arguments: [eventOf(each.sql), each.sql] })),
  };
}

export function eventOf(trigger: string): string {
  const event = parseNodes(trigger, "sqlite").find((node) => isKeyword(node, "INSERT", "UPDATE", "DELETE"));
  return event?.text.toUpperCase() ?? "";
}

async function readColumnRows(session: PortableSession, table: string): Promise<ColumnRow[]> {
  // The hidden columns of a virtual table are its arguments.
  const rows = await textsOf(
    session,
    sql`SELECT name, type, \`notnull\`, dflt_value, pk, hidden FROM pragma_table_xinfo(${param(table)}) WHERE hidden <> 1`,
  );
  return rows.map(([column = "", type = "", notNull, given, key, hidden]) => ({
    name: column,
    type,
    notNull: notNull === "1",
    default: given,
    keyPosition: Number(key),
    generated: hidden === "2" ? "virtual" : hidden === "3" ? "stored" : undefined,
  }));
}

async function hasNull(session: PortableSession, table: string, column: string): Promise<boolean> {
  return (await rowsOf(session, sql`SELECT 1 FROM ${name(table)} WHERE ${name(column)} IS NULL LIMIT 1`)).length > 0;
}

/** The name that the catalog gives a constraint. SQLite needs none, and most have none. */
export function constraintName(table: string, { kind, name: given, columns }: Omit<Constraint, "nodes">): string {
  if (given !== undefined) return given;
  return kind === "primary key"
    ? `${table}_pkey`
    : [table, ...columns, kind === "foreign key" ? "fkey" : "key"].join("_");
}

function nameOf(
  table: string,
  definition: TableDefinition,
  kind: Constraint["kind"],
  columns: readonly string[],
): string {
  const fold = (names: readonly string[]): string => JSON.stringify(names).toLowerCase();
  const defined = constraintsOf(definition, kind).find((each) => fold(each.columns) === fold(columns));
  return constraintName(table, defined ?? { kind, columns });
}

async function readIndexes(
  session: PortableSession,
  table: string,
  definition: TableDefinition,
  columns: readonly ColumnRow[],
  objects: readonly SchemaObject[],
): Promise<CatalogIndex[]> {
  const rows = await textsOf(
    session,
    sql`SELECT i.name, i.\`unique\`, i.origin, i.partial, c.name, c.\`desc\`
      FROM pragma_index_list(${param(table)}) i, pragma_index_xinfo(i.name) c WHERE c.\`key\` ORDER BY i.seq DESC, c.seqno`,
  );
  return [...groupBy(rows, ([index = ""]) => index)].map(([index, parts]) => {
    const [, unique, origin, partial] = parts[0] ?? [];
    const text = objects.find((each) => each.kind === "index" && each.name === index)?.sql ?? "";
    const indexed = parts.map(
      ([, , , , column], position) => column ?? columnBehind(text, position, columns, sortKeyOf),
    );
    const nodes = parseNodes(text, "sqlite");
    const where = sourceOf(text, withoutParentheses(after(nodes, "WHERE")));
    const names = columns.map((column) => column.name);
    const kind = origin === "pk" ? "primary key" : "unique key";
    return {
      name: origin === "c" ? index : nameOf(table, definition, kind, indexed.map(String)),
      primary: origin === "pk",
      unique: unique === "1",
      columns: indexed,
      descending: parts.map((part) => part[5] === "1"),
      btree: true,
      lowered: indexed.includes(null)
        ? parts.map((_, position) => columnBehind(text, position, columns, lowerCaseOf))
        : undefined,
      partial: partial === "1",
      where: partial === "1" ? { sql: where, parts: cutAtColumns(where, names, "sqlite") } : undefined,
      isCustom: nodes.some(({ inner }) => inner?.some((node) => isKeyword(node, "COLLATE"))),
      valid: true,
    };
  });
}

/** A decimal that is stored as text is indexed by an expression that sorts as its number does. */
function sortKeyOf({ name: column, type }: ColumnRow): string {
  return indexedSql(quoteName(column), plainType(type));
}

function lowerCaseOf(column: ColumnRow): string {
  return `lower(${quoteName(column.name)})`;
}

/** Finds the column whose `expressionOf` is the part of the index at this position. */
function columnBehind(
  index: string,
  position: number,
  columns: readonly ColumnRow[],
  expressionOf: (column: ColumnRow) => string,
): string | null {
  const nodes = parseNodes(index, "sqlite");
  const part = splitAt(nodes[indexOfWords(nodes, "ON") + 2]?.inner ?? [], ",")[position] ?? [];
  const expression = sourceOf(index, isKeyword(part.at(-1), "ASC", "DESC") ? part.slice(0, -1) : part);
  const spelling = spellingOf(expression, "sqlite");
  return columns.find((column) => spellingOf(expressionOf(column), "sqlite") === spelling)?.name ?? null;
}

async function readForeignKeys(
  session: PortableSession,
  table: string,
  definition: TableDefinition,
): Promise<CatalogForeignKey[]> {
  // A foreign key without columns refers to the primary key.
  const rows = await textsOf(
    session,
    sql`SELECT k.id, k.\`table\`, k.on_delete, k.\`from\`, coalesce(k.\`to\`,
        (SELECT c.name FROM pragma_table_info(k.\`table\`) c WHERE c.pk = k.seq + 1))
      FROM pragma_foreign_key_list(${param(table)}) k ORDER BY k.id DESC, k.seq`,
  );
  return [...groupBy(rows, ([id]) => id).values()].map((parts) => {
    const [, target = "", action] = parts[0] ?? [];
    const columns = parts.map(([, , , column = ""]) => column);
    const { nodes = [] } =
      constraintsOf(definition, "foreign key").find(
        (each) => String(each.columns).toLowerCase() === String(columns).toLowerCase(),
      ) ?? {};
    return {
      name: nameOf(table, definition, "foreign key", columns),
      columns,
      target: { schema: MAIN, name: target },
      references: parts.map(([, , , , reference = ""]) => reference),
      onDelete: action === "CASCADE" ? "CASCADE" : action === "SET NULL" ? "SET_NULL" : "RESTRICT",
      onUpdate: actionOn("UPDATE", nodes),
      deferred: indexOfWords(nodes, "INITIALLY", "DEFERRED") >= 0 && indexOfWords(nodes, "NOT", "DEFERRABLE") < 0,
      validated: true,
      temporal: false,
    };
  });
}

/** SQLite enforces foreign keys only for connections that ask it to, so rows may lack their targets. */
async function withValidation(session: PortableSession, table: CatalogTable): Promise<CatalogTable> {
  const foreignKeys: CatalogForeignKey[] = [];
  for (const key of table.foreignKeys) {
    const own = join(key.columns.map((column) => name(table.name, column)));
    const isSet = join(
      key.columns.map((column) => sql`${name(table.name, column)} IS NOT NULL`),
      " AND ",
    );
    const references = join(key.references.map((column) => name("espalier_target", column)));
    const target = sql`SELECT 1 FROM ${name(key.target.name)} espalier_target WHERE (${references}) = (${own})`;
    const [dangles] = await someRows(session, table, [sql`${isSet} AND NOT EXISTS (${target})`]);
    foreignKeys.push({ ...key, validated: dangles !== true });
  }
  return { ...table, foreignKeys };
}
