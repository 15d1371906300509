// Completes a statement that has the marks of marks.ts, from what the database has when it runs.

import type { QualifiedName } from "../../../core/model/model";
import type { Token } from "../../common/tokens";
import { databaseErrorOf, type PortableSession } from "../../portable/database";
import { parseDefinition, type DefinitionPart } from "../../portable/schema/catalog/definition";
import { parseNodes, sourceOf, splitAt, type Node } from "../../portable/schema/catalog/nodes";
import { qualified } from "../../portable/schema/ddl";
import { withoutMissingColumns } from "../../portable/schema/merged-triggers";
import { execute } from "../../portable/schema/session";
import { renameColumns } from "../../portable/schema/syntax";
import { isKeyword, nextToken, TokenReader } from "../../portable/schema/tokens";
import { quoteName } from "../../portable/sql";
import { NO_SUCH_TABLE } from "../errors";
import { mergeDefinitions } from "./attributes";

interface Mark extends Token {
  readonly words: readonly string[];
}

/** The marks with this name. Text in a string is no mark. */
export function marksIn(sql: string, name: string): Mark[] {
  const marks: Mark[] = [];
  if (!sql.includes(`/* espalier:${name} `)) return marks;
  for (let token = nextToken(sql, 0, "mysql"); token; token = nextToken(sql, token.end, "mysql")) {
    const [opening, own, ...words] = token.kind === "comment" ? token.text.split(" ").slice(0, -1) : [];
    if (opening === "/*" && own === `espalier:${name}`) marks.push({ ...token, words });
  }
  return marks;
}

/** Undefined if nothing is left to do. */
export async function complete(session: PortableSession, statement: string): Promise<string | undefined> {
  const columnsOf = async (table: QualifiedName): Promise<string[]> =>
    (await readParts(session, table))?.flatMap(({ column }) => column ?? []) ?? [];
  let sql = await withoutMissingColumns(statement, "mysql", columnsOf);
  const replace = ({ start, end }: Mark, text: string): string => sql.slice(0, start) + text + sql.slice(end);
  for (const mark of marksIn(sql, "insert").reverse()) {
    const [row] = await execute(session, `SELECT ${mark.words.join(" ")}`);
    sql = replace(mark, row?.[0]?.toString() ?? "");
  }
  for (const mark of marksIn(sql, "database").reverse()) sql = replace(mark, `${await currentDatabase(session)}.`);
  for (const mark of marksIn(sql, "keep-timestamps")) {
    const reader = new TokenReader(parseNodes(sql, "mysql").slice(1), "mysql");
    const table = reader.qualifiedName();
    const isAssigned = (column: string): boolean => sql.includes(`SET ${quoteName(column)} =`);
    const stamps = (await readParts(session, table))?.flatMap(({ column, nodes }) =>
      column !== undefined && nodes.some((node) => isKeyword(node, "UPDATE")) && !isAssigned(column)
        ? `${quoteName(table.name)}.${quoteName(column)}`
        : [],
    );
    sql = replace(mark, stamps?.map((name) => `, ${name} = ${name}`).join("") ?? "");
  }
  const [mark] = marksIn(sql, "complete");
  return mark ? completeAlter(session, sql.slice(0, mark.start), sql.slice(mark.end)) : sql;
}

/** Its quoted name. */
export async function currentDatabase(session: PortableSession): Promise<string> {
  return quoteName(String((await execute(session, "SELECT DATABASE()"))[0]?.[0]));
}

async function readParts(
  session: PortableSession,
  table: QualifiedName,
): Promise<readonly DefinitionPart[] | undefined> {
  try {
    const [row] = await execute(session, `SHOW CREATE TABLE ${qualified(table)}`);
    return parseDefinition(String(row?.[1]), "mysql").parts;
  } catch (error) {
    if (databaseErrorOf(error)?.errno === NO_SUCH_TABLE) return undefined;
    throw error;
  }
}

interface Clause {
  /** With its marks. */
  readonly sql: string;
  readonly nodes: readonly Node[];
  /** Its first two words, such as `DROP COLUMN`. */
  readonly action: string;
  /** The name that follows those. */
  readonly name: string;
}

function clausesOf(list: string): Clause[] {
  const items = splitAt(parseNodes(list, "mysql"), ",");
  return items.map((item, index) => {
    const sql = list.slice(item[0]?.start, items[index + 1]?.[0]?.start).replace(/,\s*$/, "");
    const nodes = parseNodes(sql, "mysql");
    const action = sourceOf(sql, nodes.slice(0, 2)).toUpperCase();
    const name = action === "DROP PRIMARY" ? "PRIMARY" : nodes[action === "DROP FOREIGN" ? 3 : 2]?.value;
    return { sql, nodes, action, name: name ?? "" };
  });
}

function isSameName(a: string | undefined, b: string | undefined): boolean {
  return a !== undefined && a.toLowerCase() === b?.toLowerCase();
}

function nameOf({ column, constraints: [first] }: DefinitionPart): string | undefined {
  return column ?? (first?.kind === "primary key" ? "PRIMARY" : first?.name);
}

const KINDS_BY_DROP: Readonly<Record<string, readonly (string | undefined)[]>> = {
  "DROP COLUMN": ["column"],
  "DROP PRIMARY": ["primary key"],
  "DROP INDEX": ["index", "unique key"],
  "DROP FOREIGN": ["foreign key"],
  "DROP CONSTRAINT": ["check"],
};

async function completeAlter(session: PortableSession, start: string, list: string): Promise<string | undefined> {
  const reader = new TokenReader(parseNodes(start, "mysql").slice(2), "mysql");
  const parts = (await readParts(session, reader.qualifiedName())) ?? [];
  const find = (action: string, name: string): DefinitionPart | undefined =>
    parts.find((part) => {
      const kind = part.column === undefined ? part.constraints[0]?.kind : "column";
      return KINDS_BY_DROP[action]?.includes(kind) && isSameName(nameOf(part), name);
    });
  const clauses = clausesOf(list).filter(({ action, name }) => !(action in KINDS_BY_DROP) || find(action, name));

  /** The new name of each column that keeps its indexes, by its old one. */
  const newNames = new Map<string, string>();
  const completed = clauses.flatMap(({ sql, nodes, action, name }) => {
    if (action === "RENAME COLUMN") newNames.set(name, nodes[4]?.value ?? name);
    const [change] = marksIn(sql, "change");
    if (!change) return sql;
    const replaced = marksIn(sql, "replaces")[0]?.words[0];
    const oldName = replaced === undefined ? name : decodeURIComponent(replaced);
    const [newName, first] = nodes.slice(action === "CHANGE COLUMN" ? 3 : 2);
    const actual = find("DROP COLUMN", oldName);
    // A field often leaves the model because the tool that created its column has dropped it.
    if (!actual) return String(change.words) === "null" && !/NOT NULL/.test(sql) && parts.length > 0 ? [] : sql;
    newNames.set(oldName, newName?.value ?? name);
    const kept = renameColumns(
      actual.sql,
      (each) => (isSameName(each, oldName) ? (newName?.value ?? each) : each),
      "mysql",
    );
    const stated = sql.slice(first?.start, change.start);
    const definition = kept.slice(nextToken(kept, 0, "mysql")?.end);
    return sql.slice(0, first?.start) + mergeDefinitions(definition, stated, change.words, session.product);
  });

  const dropped = clauses.flatMap(({ action, name }) => (action === "DROP COLUMN" ? name : []));
  const indexes = parts.flatMap((part) => {
    const name = nameOf(part) ?? "";
    const drop = name === "PRIMARY" ? "DROP PRIMARY" : "DROP INDEX";
    const lost =
      part.constraints[0]?.columns.filter((column) => dropped.some((each) => isSameName(each, column))) ?? [];
    const own = clauses.find(
      (clause) => [drop, "RENAME INDEX"].includes(clause.action) && isSameName(clause.name, name),
    );
    if (find(drop, name) !== part || lost.length === 0 || own?.action === drop) return [];
    // The server would only take the column out of the index, which would make a unique key stricter.
    const dropIndex = name === "PRIMARY" ? "DROP PRIMARY KEY" : `DROP INDEX ${quoteName(name)}`;
    if (own) completed.splice(completed.indexOf(own.sql), 1);
    return lost.every((column) => newNames.has(column))
      ? [dropIndex, `ADD ${renamedIndex(part, own?.nodes[4]?.value, newNames)}`]
      : [dropIndex];
  });
  const all = [...completed, ...indexes];
  return all.length > 0 ? `${start}\n${all.join(",\n")}` : undefined;
}

function renamedIndex({ sql }: DefinitionPart, name: string | undefined, columns: ReadonlyMap<string, string>): string {
  const list = parseNodes(sql, "mysql").find(({ inner }) => inner)?.start;
  const head = renameColumns(sql.slice(0, list), (old) => name ?? old, "mysql");
  return head + renameColumns(sql.slice(list), (column) => columns.get(column) ?? column, "mysql");
}
