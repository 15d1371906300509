// What migrations keep in the database: the list of applied files, and the embedded database's layout.

import { DatabaseError } from "pg";
import { SetupError } from "../../../core/common/errors";
import type { Ledger } from "../../../engine/migrate/schema-dialect";
import { assertLedgerFormat, LEDGER_FORMAT } from "../../common/own-tables";
import type { PostgresSession } from "../connection/database";
import { DEFAULT_SCHEMA_NOTE } from "../connection/settings";
import { param, quoteText, sql } from "../sql";
import { explainFailure } from "./failures";
import { isTrue, rowsOf } from "./session";

// `to_regclass` may answer from a cache that does not yet show what the lock's previous holder created.
const LEDGER_EXISTS = sql`SELECT EXISTS (SELECT FROM pg_tables WHERE schemaname = 'espalier' AND tablename = 'migration')`;

export async function readLedger(session: PostgresSession): Promise<Ledger> {
  if (!(await isTrue(session, LEDGER_EXISTS))) return new Map();
  const rows = await rowsOf(session, sql`SELECT name, checksum, format FROM espalier.migration`);
  assertLedgerFormat(rows.map((row) => String(row[2])));
  return new Map(rows.map(([name, checksum]) => [name ?? "", checksum ?? null]));
}

export async function openLedger(session: PostgresSession): Promise<Ledger> {
  try {
    await createLedger(session);
    return await readLedger(session);
  } catch (cause) {
    if (!(cause instanceof DatabaseError)) throw cause;
    throw new SetupError(`Cannot keep the list of migrations in espalier.migration:\n  ${explainFailure(cause)}`, {
      cause,
    });
  }
}

async function createLedger(session: PostgresSession): Promise<void> {
  if (await isTrue(session, LEDGER_EXISTS)) return;
  await createEspalierSchema(session);
  await session.script(`CREATE TABLE espalier.migration (
    name text PRIMARY KEY,
    checksum text,
    format smallint NOT NULL DEFAULT ${LEDGER_FORMAT},
    applied_at timestamptz NOT NULL DEFAULT now())`);
  await noteDefaultSchema(session, "");
}

function noteDefaultSchema(session: PostgresSession, schema: string): Promise<void> {
  const note = schema ? `${DEFAULT_SCHEMA_NOTE} ${schema}` : DEFAULT_SCHEMA_NOTE;
  return session.script(`COMMENT ON TABLE espalier.migration IS ${quoteText(note)}`);
}

/** The default schema is fixed only once it holds a table, since an early file may create the one that is meant. */
async function fixDefaultSchema(session: PostgresSession): Promise<void> {
  const rows = await rowsOf(
    session,
    sql`SELECT current_schema() FROM pg_class WHERE oid = 'espalier.migration'::regclass
      AND obj_description(oid, 'pg_class') = ${param(DEFAULT_SCHEMA_NOTE)} AND pg_has_role(relowner, 'USAGE')
      AND EXISTS (SELECT FROM pg_tables WHERE schemaname = current_schema())`,
  );
  if (rows[0]?.[0]) await noteDefaultSchema(session, rows[0][0]);
}

/** The schema in which the earlier migrations made the tables that name none. The first release did not record it. */
export async function readDefaultSchema(session: PostgresSession): Promise<string | undefined> {
  const rows = await rowsOf(
    session,
    sql`SELECT description FROM pg_description JOIN pg_class c ON c.oid = objoid AND classoid = c.tableoid AND objsubid = 0
      JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname = 'espalier' AND relname = 'migration'`,
  );
  const note = rows[0]?.[0];
  return note?.startsWith(`${DEFAULT_SCHEMA_NOTE} `) ? note.slice(DEFAULT_SCHEMA_NOTE.length + 1) : undefined;
}

export function schemaExists(session: PostgresSession, name: string): Promise<boolean> {
  return isTrue(session, sql`SELECT EXISTS (SELECT FROM pg_namespace WHERE nspname = ${param(name)})`);
}

export async function record(session: PostgresSession, name: string, checksum: string | null): Promise<void> {
  await createLedger(session);
  await fixDefaultSchema(session);
  await rowsOf(
    session,
    sql`INSERT INTO espalier.migration (name, checksum) VALUES (${param(name)}, ${param(checksum)})`,
  );
}

/** IF NOT EXISTS would need the right to create schemas even where an administrator has already created this one. */
async function createEspalierSchema(session: PostgresSession): Promise<void> {
  if (!(await schemaExists(session, "espalier"))) await session.script("CREATE SCHEMA espalier");
}

export async function readLayoutTable(session: PostgresSession): Promise<{ text?: string } | undefined> {
  if (await isTrue(session, sql`SELECT to_regclass('espalier.layout') IS NULL`)) return undefined;
  return { text: (await rowsOf(session, sql`SELECT layout FROM espalier.layout`))[0]?.[0] ?? undefined };
}

export async function writeLayoutTable(session: PostgresSession, text: string | undefined): Promise<void> {
  await createEspalierSchema(session);
  await session.script(
    "CREATE TABLE IF NOT EXISTS espalier.layout (layout text NOT NULL); DELETE FROM espalier.layout",
  );
  if (text !== undefined) await rowsOf(session, sql`INSERT INTO espalier.layout VALUES (${param(text)})`);
}
