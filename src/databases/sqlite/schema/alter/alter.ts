// This folder carries out the forms of ALTER TABLE and ALTER INDEX that SQLite lacks. A migration is written without a
// database, so it only says what to change. The rest comes from the definition that the database has when it runs, which
// keeps all that another program, a hand-written file or another branch has added.

import { DatabaseError, type PortableSession } from "../../../portable/database";
import { execute, rowsOf } from "../../../portable/schema/session";
import { isKeyword, listItems } from "../../../portable/schema/tokens";
import { param, quoteName, sql } from "../../../portable/sql";
import { applyAction, type TableEdit } from "./actions";
import { TableDefinition } from "./definition";
import { create, rebuild } from "./rebuild";
import { indexBody, storedTable, type StoredTable } from "./stored";
import { mentions, readerOf, textOf, wordsOf, type Word, type WordReader } from "./words";

export interface Alteration {
  readonly table: string;
  readonly isOptional: boolean;
  readonly actions: readonly Word[][];
  /** Set if the statement renames the table. */
  readonly newName?: string;
  /** Whether it is one of SQLite's own renames, which copy no rows. */
  readonly onlyRenames: boolean;
}

/** Undefined for a statement other than ALTER TABLE on a table of the main database. */
export function readAlteration(text: string): Alteration | undefined {
  if (!/^ALTER\b/i.test(text)) return undefined;
  const statement = readerOf(wordsOf(text));
  if (!statement.skip("ALTER TABLE")) return undefined;
  const isOptional = statement.skip("IF EXISTS");
  statement.skip("MAIN .");
  const table = statement.name();
  if (statement.startsWith(".")) return undefined;
  const actions = listItems(statement.rest);
  const onlyRenames = statement.startsWith("RENAME") && !statement.startsWith("RENAME CONSTRAINT");
  const newName = statement.skip("RENAME TO") ? statement.name() : undefined;
  return { table, isOptional, actions, newName, onlyRenames };
}

export async function alterTable(session: PortableSession, { table, isOptional, actions }: Alteration): Promise<void> {
  const stored = await storedTable(session, table);
  if (!stored && isOptional) return;
  if (!stored) throw new Error(`There is no table ${table}.`);
  if (readerOf(wordsOf(stored.sql)).startsWith("CREATE VIRTUAL"))
    throw new Error(`Cannot alter ${table}: it is a virtual table.`);
  const [first = [], second] = actions;
  const dropsColumn = isKeyword(first[0], "DROP") && !isKeyword(first[1], "CONSTRAINT", "PRIMARY", "FOREIGN");
  if (dropsColumn && !second) return dropColumn(session, stored, readerOf(first.slice(1)));

  const edit = editOf(stored);
  const changes = actions.flatMap((action) => {
    const before = edit.definition.sql;
    const plain = applyAction(edit, action);
    return edit.definition.sql === before ? [] : [plain];
  });
  if (edit.retyped.size > 0 || !(await tryAlterInPlace(session, table, changes))) await rebuild(session, stored, edit);
}

function editOf({ name, sql: text }: StoredTable): TableEdit {
  return { table: name, definition: new TableDefinition(text), retyped: new Map() };
}

/** What SQLite can do by itself depends on its version and on the rows, so it is simply asked to. */
async function tryAlterInPlace(
  session: PortableSession,
  table: string,
  actions: readonly (string | undefined)[],
): Promise<boolean> {
  const plain = actions.filter((action) => action !== undefined);
  if (plain.length < actions.length) return false;
  await execute(session, "SAVEPOINT espalier_alter");
  let isDone = true;
  try {
    for (const action of plain) await execute(session, `ALTER TABLE ${quoteName(table)} ${action}`);
  } catch (error) {
    if (!(error instanceof DatabaseError && /^SQLITE_(ERROR|CONSTRAINT)/.test(error.code))) throw error;
    await execute(session, "ROLLBACK TO espalier_alter");
    isDone = false;
  }
  await execute(session, "RELEASE espalier_alter");
  return isDone;
}

/** With CASCADE, the keys, checks and indexes on the column go too. SQLite itself refuses if a view or a trigger reads it. */
async function dropColumn(session: PortableSession, stored: StoredTable, action: WordReader): Promise<void> {
  action.skip("COLUMN");
  const isOptional = action.skip("IF EXISTS");
  const name = action.name();
  const edit = editOf(stored);
  const column = edit.definition.column(name);
  if (!column && isOptional) return;
  const clauses = column ? edit.definition.dependentsOf(column) : [];
  const indexes = stored.indexes.filter((index) => mentions(indexBody(index), name));
  if (!action.skip("CASCADE") && clauses.length + indexes.length > 0) {
    throw new Error(
      `An index or a constraint that Espalier did not make rests on ${stored.name}.${name}. Drop it before this migration, and make it again after.`,
    );
  }
  for (const index of indexes) await execute(session, `DROP INDEX ${quoteName(index.name)}`);
  edit.definition.remove(clauses);
  const remaining = stored.indexes.filter((index) => !indexes.includes(index));
  if (clauses.length > 0) await rebuild(session, { ...stored, indexes: remaining }, edit);
  await execute(session, `ALTER TABLE ${quoteName(stored.name)} DROP COLUMN ${quoteName(name)}${textOf(action.rest)}`);
}

/** Returns false for a statement other than `ALTER INDEX a RENAME TO b`. */
export async function tryRenameIndex(session: PortableSession, text: string): Promise<boolean> {
  if (!/^ALTER\b/i.test(text)) return false;
  const statement = readerOf(wordsOf(text));
  const from = statement.skip("ALTER INDEX") ? statement.name() : undefined;
  if (from === undefined || !statement.skip("RENAME TO")) return false;
  const [row] = await rowsOf(
    session,
    sql`SELECT sql FROM sqlite_schema WHERE type = 'index' AND name = ${param(from)} COLLATE NOCASE AND sql IS NOT NULL`,
  );
  if (!row) throw new Error(`There is no index ${from}.`);
  const words = wordsOf(String(row[0]));
  const name = words.findIndex((word) => isKeyword(word, "ON")) - 1;
  await execute(session, `DROP INDEX ${quoteName(from)}`);
  await create(
    session,
    `${textOf(words.slice(0, name))} ${quoteName(statement.name())}${textOf(words.slice(name + 1))}`,
  );
  return true;
}
