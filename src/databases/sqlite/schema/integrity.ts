// Finds what a migration has broken that SQLite would report only later: links to missing rows or tables, and views and
// triggers that can no longer run. A file may have had such faults for years, so only new ones count.

import { HINTS } from "../../common/migration-hints";
import { DatabaseError, type PortableSession, type ResultRow } from "../../portable/database";
import { execute, rowsOf } from "../../portable/schema/session";
import { param, quoteName, sql } from "../../portable/sql";
import { quoteText } from "../sql";
import { sameName } from "./alter/words";

interface BrokenLinks {
  readonly table: string;
  readonly target: string;
  readonly count: number;
}

interface Faults {
  readonly links: BrokenLinks[];
  /** Each description by its cause, which stays the same when the object that it describes is renamed. */
  readonly objects: Map<string, string>;
}

export class Integrity {
  private constructor(
    private readonly session: PortableSession,
    private readonly known: Faults,
  ) {}

  static async before(session: PortableSession): Promise<Integrity> {
    return new Integrity(session, await findFaults(session));
  }

  tableRenamed(from: string, to: string): void {
    const renamed = (name: string): string => (sameName(name, from) ? to : name);
    const { links } = this.known;
    // The old name stays too, since a hand-written rebuild gives it to the copy.
    for (const { table, target, count } of links.filter((each) =>
      [each.table, each.target].some((name) => sameName(name, from)),
    ))
      links.push({ table: renamed(table), target: renamed(target), count });
  }

  /** Describes the first new fault, with a hint. */
  async newFault(): Promise<string | undefined> {
    const { links, objects } = await findFaults(this.session);
    const object = [...objects].find(([cause]) => !this.known.objects.has(cause));
    if (object) return `${object[1]}\n  ${HINTS.dependents}`;
    const isKnown = ({ table, target, count }: BrokenLinks): boolean =>
      this.known.links.some((old) => sameName(old.table, table) && sameName(old.target, target) && old.count >= count);
    const link = links.find((each) => !isKnown(each));
    return link && `A foreign key from ${link.table} to ${link.target} fails.\n  ${HINTS.link}`;
  }
}

async function findFaults(session: PortableSession): Promise<Faults> {
  const faults: Faults = { links: [], objects: new Map() };
  const attempt = async (subject: string, text: string): Promise<readonly ResultRow[]> => {
    try {
      return await execute(session, text);
    } catch (error) {
      if (!(error instanceof DatabaseError && error.code === "SQLITE_ERROR")) throw error;
      faults.objects.set(error.message, `${subject} would fail: ${error.message}.`);
      return [];
    }
  };
  const namesOf = async (query: string): Promise<string[][]> =>
    (await execute(session, query)).map((row) => row.map(String));

  const keys = await namesOf(`SELECT DISTINCT s.name, k."table",
      EXISTS (SELECT 1 FROM sqlite_schema WHERE name = k."table" COLLATE NOCASE)
    FROM sqlite_schema s, pragma_foreign_key_list(s.name) k WHERE s.type = 'table' AND s.rootpage > 0`);
  for (const [table = "", target = ""] of keys.filter((key) => key[2] === "0"))
    faults.objects.set(`missing ${target}`, `A foreign key of ${table} would refer to the missing table ${target}.`);
  for (const table of new Set(keys.map(([name = ""]) => name))) {
    const check = `SELECT parent, count(*) FROM pragma_foreign_key_check(${quoteText(table)}) GROUP BY parent`;
    for (const [target, count] of await attempt(`A foreign key of ${table}`, check))
      faults.links.push({ table, target: String(target), count: Number(count) });
  }

  for (const [view = ""] of await namesOf("SELECT name FROM sqlite_schema WHERE type = 'view'"))
    await attempt(`The view ${view}`, `SELECT * FROM ${quoteName(view)} WHERE FALSE LIMIT 0`);
  const withTriggers = `SELECT name FROM sqlite_schema WHERE type = 'table'
    AND name COLLATE NOCASE IN (SELECT tbl_name FROM sqlite_schema WHERE type = 'trigger')`;
  for (const [table = ""] of await namesOf(withTriggers)) {
    for (const write of await emptyWrites(session, table)) await attempt(`A trigger on ${table}`, write);
  }
  return faults;
}

/** Statements that make SQLite compile all the table's triggers, and change no row. */
async function emptyWrites(session: PortableSession, table: string): Promise<string[]> {
  const rows = await rowsOf(session, sql`SELECT name FROM pragma_table_info(${param(table)})`);
  const [name, columns] = [quoteName(table), rows.map(([column]) => quoteName(String(column)))];
  return [
    `EXPLAIN INSERT INTO ${name} DEFAULT VALUES`,
    `EXPLAIN UPDATE ${name} SET ${columns.map((column) => `${column} = NULL`).join(", ")}`,
    `EXPLAIN DELETE FROM ${name}`,
  ];
}
