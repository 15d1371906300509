// Gives a table a new definition by copying its rows. It runs in a transaction, with foreign keys off.

import { DatabaseError, type PortableSession, type ResultRow } from "../../../portable/database";
import { nameList } from "../../../portable/schema/ddl";
import { execute, rowsOf } from "../../../portable/schema/session";
import { isKeyword } from "../../../portable/schema/tokens";
import { param, quoteName, sql } from "../../../portable/sql";
import { quoteText, tableExists } from "../../sql";
import type { TableEdit } from "./actions";
import { indexBody, type StoredObject, type StoredTable } from "./stored";
import { isColumn, nameOf, textOf, wordsOf } from "./words";

const SCRATCH = "espalier_rebuilding";

/**
 * The rows wait in a scratch table while the table is dropped and created again under its own name. Renaming a copy
 * would save one pass, but SQLite's rename rewrites what names the table, and fails on definitions that it still reads.
 */
export async function rebuild(session: PortableSession, table: StoredTable, edit: TableEdit): Promise<void> {
  assertIndexesKeepMeaning(table, edit);
  const name = quoteName(table.name);
  const hasStatistics = (await entryOf(session, "sqlite_stat1", "tbl", table.name)) !== undefined;
  const [, lastKey] = (await entryOf(session, "sqlite_sequence", "name", table.name)) ?? [];
  const before = await shapeOf(session, table.name);
  const sources = sourcesOf(before, edit);

  // Columns without a type take each value as it is.
  await execute(session, `CREATE TABLE ${SCRATCH} (${nameList([...sources.keys()])})`);
  await execute(session, `INSERT INTO ${SCRATCH} SELECT ${[...sources.values()].join(", ")} FROM ${name}`);
  await execute(session, `DROP TABLE ${name}`);
  await create(session, edit.definition.sql);
  if (lastKey !== undefined && edit.definition.isNumbered) {
    // The rows show only the highest key that is left, and that of a deleted row must not be given out again.
    await rowsOf(
      session,
      sql`INSERT INTO sqlite_sequence (name, seq) VALUES (${param(table.name)}, ${param(lastKey)})`,
    );
  }
  await copyBack(session, edit, [...sources.keys()], before);
  await execute(session, `DROP TABLE ${SCRATCH}`);
  for (const object of [...table.indexes, ...table.triggers]) await create(session, object.sql);
  if (hasStatistics) await execute(session, `ANALYZE main.${name}`);
}

/** An index that compares a column with a value would silently come to mean other rows. */
function assertIndexesKeepMeaning({ name, indexes }: StoredTable, { retyped }: TableEdit): void {
  for (const [column, using] of retyped) {
    const index = using === undefined ? undefined : indexes.find((each) => computesWith(each, column));
    if (!index) continue;
    throw new Error(
      `Cannot change ${name}.${column}: the index ${index.name} depends on its old values. Drop it before this step, and create it again after.`,
    );
  }
}

function computesWith(index: StoredObject, column: string): boolean {
  const words = indexBody(index);
  const condition = words.findIndex((word) => isKeyword(word, "WHERE"));
  return words.some((word, at) => {
    if (!isColumn(words, at, column)) return false;
    const following = words.slice(at + 1, at + 4).map(({ text }) => text.toUpperCase());
    const isKeyPart = (condition < 0 || at < condition) && word.depth === 1 && isKeyword(words[at - 1], "(", ",");
    const isPlain = isKeyPart && isKeyword(words[at + 1], ",", ")", "ASC", "DESC", "COLLATE");
    return !isPlain && !/^(IS( NOT)? NULL|NOT ?NULL|ISNULL)\b/.test(following.join(" "));
  });
}

/** Older programs may put a string in double quotes, which this build of SQLite reads but no longer takes. */
export async function create(session: PortableSession, text: string): Promise<void> {
  try {
    await execute(session, text);
  } catch (error) {
    const value =
      error instanceof DatabaseError ? /^no such column: "([^]*)" - should/.exec(error.message)?.[1] : undefined;
    const words = wordsOf(text).map((word) =>
      word.depth > 0 && word.text.startsWith('"') && nameOf(word) === value
        ? { ...word, text: quoteText(value) }
        : word,
    );
    if (value === undefined || textOf(words) === textOf(wordsOf(text))) throw error;
    await create(session, textOf(words));
  }
}

interface Shape {
  readonly columns: readonly string[];
  readonly hasRowid: boolean;
  /** The INTEGER PRIMARY KEY, which is the rowid under another name. */
  readonly rowidColumn?: string;
}

async function shapeOf(session: PortableSession, table: string): Promise<Shape> {
  const name = param(table);
  const columns = await rowsOf(session, sql`SELECT name, pk FROM pragma_table_xinfo(${name})`);
  const [[withoutRowid, keyHasIndex] = []] = await rowsOf(
    session,
    sql`SELECT wr, EXISTS (SELECT 1 FROM pragma_index_list(${name}) WHERE origin = 'pk') FROM pragma_table_list(${name})`,
  );
  return {
    columns: columns.map(([column]) => String(column)),
    hasRowid: !withoutRowid,
    rowidColumn: keyHasIndex ? undefined : columns.find(([, pk]) => pk)?.[0]?.toString(),
  };
}

/** The expression for the values of each column to copy. Other programs and full-text indexes may know rows by rowid. */
function sourcesOf(before: Shape, { table, definition, retyped }: TableEdit): Map<string, string> {
  const sources = new Map<string, string>();
  for (const { name, clauses } of definition.columns) {
    const source = retyped.get(name) ?? (before.columns.includes(name) ? quoteName(name) : undefined);
    if (source !== undefined && clauses.every(({ kind }) => kind !== "GENERATED")) sources.set(name, source);
  }
  if (!before.hasRowid) return sources;
  const rowid = ["rowid", "_rowid_", "oid"].find((name) => !definition.column(name));
  if (rowid === undefined) throw new Error(`Cannot rebuild ${table}: its columns hide all the names of its rowid.`);
  return sources.set(rowid, rowid);
}

async function copyBack(
  session: PortableSession,
  edit: TableEdit,
  copied: readonly string[],
  before: Shape,
): Promise<void> {
  const { table, retyped } = edit;
  const { columns, rowidColumn } = await shapeOf(session, table);
  const hasOwnRowids = rowidColumn !== undefined && copied.includes(rowidColumn);
  const names = nameList(hasOwnRowids ? copied.filter((name) => columns.includes(name)) : copied);
  // A constraint's own ON CONFLICT clause would drop or change the rows that fail it.
  await execute(session, `INSERT OR ABORT INTO ${quoteName(table)} (${names}) SELECT ${names} FROM ${SCRATCH}`);

  // A column converts what it is given to suit its type, and a rowid takes the place of a null.
  for (const name of copied.filter(
    (each) => retyped.has(each) || (each === rowidColumn && each !== before.rowidColumn),
  )) {
    const valuesIn = (from: string): string => `SELECT +${quoteName(name)} COLLATE BINARY AS value FROM ${from}`;
    const lost = `${valuesIn(SCRATCH)} EXCEPT ${valuesIn(quoteName(table))}`;
    const [changed] = await execute(session, `SELECT quote(value) FROM (${lost}) LIMIT 1`);
    if (!changed) continue;
    throw new Error(
      `Cannot change ${table}.${name}: the value ${String(changed[0]).slice(0, 80)} would not be kept exactly. Change such rows first, or convert them with USING.`,
    );
  }
}

/** The row for `table` in one of SQLite's own tables, which it creates on demand. */
async function entryOf(
  session: PortableSession,
  list: string,
  column: string,
  table: string,
): Promise<ResultRow | undefined> {
  if (!(await tableExists(session, list))) return undefined;
  return (await execute(session, `SELECT * FROM ${list} WHERE ${column} = ${quoteText(table)}`))[0];
}
