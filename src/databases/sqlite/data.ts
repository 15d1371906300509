// What `copy` and `sql` do in their own way on SQLite.

import type { CopyTable, LoadScope } from "../../engine/data/data-dialect";
import { portableData } from "../portable/data";
import { plainKeyPart, type KeyPart } from "../portable/data/syntax";
import type { PortableSession } from "../portable/database";
import { execute, rowsOf } from "../portable/schema/session";
import { param, quoteName, sql } from "../portable/sql";
import { sqliteReadSyntax } from "./read";
import { tableExists } from "./sql";
import { createSqliteValues } from "./values/values";

export const sqliteData = portableData({
  values: () => createSqliteValues(),
  read: () => sqliteReadSyntax,
  tableExists,
  begin: "BEGIN IMMEDIATE",
  // Inside a transaction, `PRAGMA foreign_keys` does nothing, and does not say so.
  fitsTransaction: (statement) => !/^(PRAGMA|VACUUM|ATTACH|DETACH)\b/i.test(statement),
  scanKey,
  async lastKey(session, { catalog }) {
    if (!(await tableExists(session, "sqlite_sequence"))) return undefined;
    const [row] = await rowsOf(session, sql`SELECT seq FROM sqlite_sequence WHERE name = ${param(catalog.name)}`);
    return typeof row?.[0] === "bigint" && row[0] > 0n ? row[0] : undefined;
  },
  beginLoad,
});

/** A primary key may hold null, unless the table has no rowid. */
async function scanKey(session: PortableSession, { catalog }: CopyTable): Promise<KeyPart[]> {
  const [row] = await rowsOf(session, sql`SELECT wr FROM pragma_table_list(${param(catalog.name)})`);
  if (row?.[0] === 1n)
    return (
      catalog.indexes
        .find(({ primary }) => primary)
        ?.columns.map(String)
        .map(plainKeyPart) ?? []
    );
  const rowid = ["_rowid_", "rowid", "oid"].find((alias) =>
    catalog.columns.every(({ name }) => name.toLowerCase() !== alias),
  );
  return rowid ? [plainKeyPart(rowid)] : [];
}

/** The triggers are dropped, and made again in the same transaction. */
async function beginLoad(session: PortableSession, { tables, counters }: LoadScope): Promise<() => Promise<void>> {
  await execute(session, "PRAGMA defer_foreign_keys = ON");
  const names = new Set(tables.map(({ catalog }) => catalog.name.toLowerCase()));
  const all = await rowsOf(
    session,
    sql`SELECT name, sql, tbl_name FROM sqlite_schema WHERE type = 'trigger' ORDER BY rowid`,
  );
  const triggers = all.filter(([, , table]) => names.has(String(table).toLowerCase()));
  for (const [trigger] of triggers) await execute(session, `DROP TRIGGER ${quoteName(String(trigger))}`);
  // Inserts move a counter on, and never back.
  for (const { table, last } of (await tableExists(session, "sqlite_sequence")) ? counters : []) {
    const name = param(table.catalog.name);
    await rowsOf(session, sql`DELETE FROM sqlite_sequence WHERE name = ${name}`);
    await rowsOf(session, sql`INSERT INTO sqlite_sequence (name, seq) VALUES (${name}, ${param(last)})`);
  }
  return async () => {
    for (const [, text] of triggers) await execute(session, String(text));
  };
}
