// Writes a baseline from the statements that the server gives for its own objects.

import type { QualifiedName } from "../../../../core/model/model";
import type { Dump, DumpRequest } from "../../../../engine/migrate/schema-dialect";
import type { PortableSession } from "../../../portable/database";
import { EarlierBaselines, withDependencies } from "../../../portable/schema/catalog/baseline";
import { parseDefinition, type DefinitionPart } from "../../../portable/schema/catalog/definition";
import { findName } from "../../../portable/schema/catalog/expressions";
import { after, indexOfWords, parseNodes } from "../../../portable/schema/catalog/nodes";
import { tableName } from "../../../portable/schema/catalog/rows";
import { isOwnObject } from "../../../portable/schema/catalog/statements";
import { textsOf } from "../../../portable/schema/session";
import { isKeyword } from "../../../portable/schema/tokens";
import { param, quoteName, sql, sqlText } from "../../../portable/sql";
import { quoteText } from "../../sql";
import { showCreate, type ObjectKind } from "./definitions";
import { readGrants } from "./grants";

interface DatabaseObject extends QualifiedName {
  /** The `id` of a table or a view, and for a trigger that of its table. */
  readonly id: string;
  readonly kind: ObjectKind | "EVENT";
}

interface DefinedObject extends DatabaseObject {
  readonly sql: string;
  readonly mode?: string;
}

export async function dump(session: PortableSession, request: DumpRequest): Promise<Dump> {
  const earlier = new EarlierBaselines(request.earlier, "mysql");
  const [[current = ""] = []] = await textsOf(session, sql`SELECT DATABASE()`);
  const schemas = new Set([...request.tables, ...request.existing.keys()].map((id) => parseId(id).schema));
  const objects: DatabaseObject[] = [];
  for (const schema of schemas) objects.push(...(await listObjects(session, schema, schema === current)));

  const isRequested = ({ id }: DatabaseObject): boolean => request.tables.includes(id);
  const isCode = ({ kind, schema = current }: DatabaseObject): boolean =>
    ["FUNCTION", "PROCEDURE", "SEQUENCE"].includes(kind) && request.schemas.includes(schema);
  const missing: string[] = [];
  const defined: DefinedObject[] = [];
  for (const object of objects) {
    const { kind, name } = object;
    const found = kind === "EVENT" ? undefined : await showCreate(session, kind, object);
    if (found) defined.push({ ...object, ...found, sql: forAnyServer(found.sql, object) });
    else if (isRequested(object) || isCode(object))
      missing.push(`the ${kind.toLowerCase()} ${name}, whose definition this user may not see`);
  }

  const exists = ({ kind, name, id }: DatabaseObject): boolean =>
    earlier.has(kind, name) || (kind !== "TRIGGER" && request.existing.has(id));
  const wanted = defined.filter((object) => isRequested(object) || isCode(object));
  const nameable = defined.filter(({ kind }) => kind !== "TRIGGER");
  const needed = withDependencies(wanted, nameable, "mysql").filter((object) => !exists(object));
  const created = new Set(needed.map(({ id }) => id));
  const triggers = defined.filter((each) => each.kind === "TRIGGER" && created.has(each.id) && !exists(each));
  const tables = needed.filter(({ kind }) => kind === "TABLE");
  const extended = defined.filter(({ kind, id }) => kind === "TABLE" && request.existing.has(id));

  const additions = extended.map((table) => ({ table, ...additionsTo(table, request, earlier) }));
  const links = [...tables.map((table) => ({ table, parts: partsOf(table) })), ...additions];
  const leftOut = objects.filter(({ kind }) => kind === "EVENT").map(({ name }) => `the event ${name}`);
  const isAvailable = (part: DefinitionPart, from: DatabaseObject): boolean => {
    const [first, dot, second] = after(part.nodes, "REFERENCES");
    const [schema = current, name = ""] = isKeyword(dot, ".")
      ? [first?.value, second?.value]
      : [from.schema, first?.value];
    const id = JSON.stringify([schema, name]);
    if (created.has(id) || request.existing.has(id) || earlier.has("TABLE", name)) return true;
    leftOut.push(`the foreign key ${part.constraints[0]?.name}, since ${name} is not pulled`);
    return false;
  };
  const statements = [
    ...[...schemas]
      .filter((each) => each !== current)
      .map((each) => `CREATE DATABASE IF NOT EXISTS ${quoteName(each)};`),
    ...needed.filter(({ kind }) => kind === "SEQUENCE").map((each) => `${each.sql};`),
    ...tables.map(createTable),
    ...additions.flatMap(({ table, parts, changed }) =>
      alterTable(table, [...parts.filter((part) => !isForeignKey(part)).map(add), ...changed.map(modify)]),
    ),
    // Foreign keys come after all the tables, which may refer to each other.
    ...links.flatMap(({ table, parts }) =>
      alterTable(table, parts.filter((part) => isForeignKey(part) && isAvailable(part, table)).map(add)),
    ),
    ...[...needed.filter(({ kind }) => !["SEQUENCE", "TABLE", "TRIGGER"].includes(kind)), ...triggers].map(createCode),
  ];

  const grants = await readGrants(session);
  if (tables.some(({ id }) => !grants("TRIGGER", parseId(id))))
    leftOut.push("any triggers, which this user cannot see without the TRIGGER privilege");
  for (const table of tables) {
    for (const part of partsOf(table).filter(mayBeGarbled))
      leftOut.push(`any character that the server shows as "?" in the definition of ${table.name}.${part.column}`);
  }
  const createdEarlier = defined.filter((each) => each.kind !== "TRIGGER" && isRequested(each) && exists(each));
  return {
    preamble: "",
    statements,
    missing,
    leftOut,
    createdEarlier: createdEarlier.map(({ id }) => id),
    functions: [],
  };
}

function parseId(id: string): Required<QualifiedName> {
  const [schema, name] = JSON.parse(id) as [string, string];
  return { schema, name };
}

/** The objects of the connection's own database have no schema, so that the baseline runs on one of any name. */
async function listObjects(session: PortableSession, schema: string, isCurrent: boolean): Promise<DatabaseObject[]> {
  const within = param(schema);
  const queries = [
    sql`SELECT CASE WHEN table_type IN ('VIEW', 'SEQUENCE') THEN table_type ELSE 'TABLE' END, table_name, table_name
      FROM information_schema.tables WHERE table_schema = ${within} ORDER BY table_name`,
    sql`SELECT routine_type, routine_name, NULL FROM information_schema.routines
      WHERE routine_schema = ${within} AND routine_type IN ('FUNCTION', 'PROCEDURE') ORDER BY routine_name`,
    sql`SELECT 'TRIGGER', trigger_name, event_object_table FROM information_schema.triggers
      WHERE event_object_schema = ${within} ORDER BY event_object_table, action_order, trigger_name`,
    sql`SELECT 'EVENT', event_name, NULL FROM information_schema.events WHERE event_schema = ${within}`,
  ];
  const objects: DatabaseObject[] = [];
  for (const query of queries) {
    for (const [kind, name = "", table] of await textsOf(session, query)) {
      const id = JSON.stringify([schema, table]);
      if (!isOwnObject(name))
        objects.push({ kind: kind as ObjectKind, schema: isCurrent ? undefined : schema, name, id });
    }
  }
  return objects;
}

/** Leaves out the definer, who may not exist elsewhere, and names the object's database only if it is another one. */
function forAnyServer(text: string, object: DatabaseObject): string {
  const nodes = parseNodes(text, "mysql");
  const kindAt = indexOfWords(nodes, object.kind);
  const nameEnd = nodes[kindAt + (isKeyword(nodes[kindAt + 2], ".") ? 3 : 1)]?.end;
  const head = text
    .slice(0, nodes[kindAt]?.end)
    .replace(/ DEFINER=(`([^`]|``)*`|"[^"]*")(@(`([^`]|``)*`|"[^"]*"))?/, "");
  const start = `${head} ${sqlText(tableName(object))}`;
  if (object.kind !== "TRIGGER") return start + text.slice(nameEnd);
  const onAt = indexOfWords(nodes, "ON");
  const table = sqlText(tableName({ schema: object.schema, name: parseId(object.id).name }));
  const tableEnd = nodes[onAt + (isKeyword(nodes[onAt + 2], ".") ? 3 : 1)]?.end;
  return `${start}${text.slice(nameEnd, nodes[onAt]?.end)} ${table}${text.slice(tableEnd)}`;
}

function partsOf(table: DefinedObject): readonly DefinitionPart[] {
  return parseDefinition(table.sql, "mysql").parts;
}

function isForeignKey({ constraints }: DefinitionPart): boolean {
  return constraints[0]?.kind === "foreign key";
}

function mayBeGarbled({ column, nodes }: DefinitionPart): boolean {
  const values = [...(nodes[2]?.inner ?? []), after(nodes, "DEFAULT")[0]];
  return column !== undefined && values.some((node) => node?.kind === "string" && /[?\uFFFD]/.test(node.value));
}

function createTable(table: DefinedObject): string {
  const { head, parts, options } = parseDefinition(table.sql, "mysql");
  const lines = parts.filter((part) => !isForeignKey(part)).map((part) => `  ${part.sql}`);
  return `${head} (\n${lines.join(",\n")}\n) ${options.replace(/^(ENGINE=\w+) AUTO_INCREMENT=\d+/, "$1")};`;
}

/** The parts that the table has gained, and the ENUM columns that have gained values. */
function additionsTo(
  table: DefinedObject,
  request: DumpRequest,
  earlier: EarlierBaselines,
): Record<"parts" | "changed", DefinitionPart[]> {
  const nameOf = ({ column, constraints: [first] }: DefinitionPart): string =>
    column ?? first?.name ?? (first?.kind === "primary key" ? "PRIMARY" : "");
  const keyOf = (part: DefinitionPart): string => `${part.constraints[0]?.kind} ${nameOf(part)}`;
  const created = new Set(earlier.partsOf(table.name).map(keyOf));
  const among = (names: readonly string[] = []) =>
    partsOf(table).filter((part) => findName(names, nameOf(part)) !== undefined);
  return {
    parts: among(request.existing.get(table.id)).filter((part) =>
      part.column === undefined ? !created.has(keyOf(part)) : !earlier.hasColumn(table.name, part.column),
    ),
    changed: among(request.widened.get(table.id)).filter(({ column }) => column !== undefined),
  };
}

const add = (part: DefinitionPart): string => `ADD ${part.column === undefined ? "" : "COLUMN "}${part.sql}`;
const modify = (part: DefinitionPart): string => `MODIFY COLUMN ${part.sql}`;

function alterTable(table: DefinedObject, clauses: readonly string[]): string[] {
  return clauses.length === 0 ? [] : [`ALTER TABLE ${sqlText(tableName(table))}\n  ${clauses.join(",\n  ")};`];
}

/** A trigger or a routine keeps the SQL mode in which it was created. */
function createCode({ sql: text, mode }: DefinedObject): string {
  if (mode === undefined) return `${text};`;
  let delimiter = "$$";
  while (text.includes(delimiter)) delimiter += "$";
  return [
    `SET @espalier_mode = @@sql_mode, sql_mode = ${quoteText(mode)};`,
    `DELIMITER ${delimiter}\n${text}\n${delimiter}\nDELIMITER ;`,
    "SET sql_mode = @espalier_mode;",
  ].join("\n");
}
