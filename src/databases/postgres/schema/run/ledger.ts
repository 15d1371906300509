import { DatabaseError } from "pg";
import { SetupError } from "../../../../core/common/errors";
import { param, sql } from "../../sql";

import { explainFailure } from "./explain";
import type { Migration } from "./migration";
import { isTrue, rowsOf } from "./session";
import type { PostgresSession } from "../../connection/database";

const FORMAT = "1";

/** The checksum of each file that a database has had, by name. It is null where the file did not need to run. */
type Ledger = ReadonlyMap<string, string | null>;

// `to_regclass` may answer from a cache that has not heard of what the lock's last holder made.
const EXISTS = sql`SELECT EXISTS (SELECT FROM pg_tables WHERE schemaname = 'espalier' AND tablename = 'migration')`;

export async function readLedger(session: PostgresSession): Promise<Ledger> {
  if (!(await isTrue(session, EXISTS))) return new Map();
  const rows = await rowsOf(session, sql`SELECT name, checksum, format FROM espalier.migration`);
  const format = rows.find((row) => row[2] !== FORMAT)?.[2];
  if (format)
    throw new SetupError(
      `The database's list of migrations has format ${format}, and this Espalier reads format ${FORMAT}. Upgrade Espalier.`,
    );
  return new Map(rows.map(([name, checksum]) => [name ?? "", checksum ?? null]));
}

export async function createOwnSchema(session: PostgresSession): Promise<void> {
  // IF NOT EXISTS would ask for the right to create schemas even where an administrator has made this one.
  if (await isTrue(session, sql`SELECT NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = 'espalier')`))
    await session.script("CREATE SCHEMA espalier");
}

/** Reads it for writing. A role that may not keep it is told so before any file runs. */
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
  if (await isTrue(session, EXISTS)) return;
  await createOwnSchema(session);
  await session.script(`CREATE TABLE espalier.migration (
    name text PRIMARY KEY,
    checksum text,
    format smallint NOT NULL DEFAULT ${FORMAT},
    applied_at timestamptz NOT NULL DEFAULT now())`);
}

export async function record(session: PostgresSession, name: string, checksum: string | null): Promise<void> {
  await createLedger(session);
  await rowsOf(
    session,
    sql`INSERT INTO espalier.migration (name, checksum) VALUES (${param(name)}, ${param(checksum)})`,
  );
}

/** A sentence for each file that is no longer what ran. */
export function changedFiles(migrations: readonly Migration[], ledger: Ledger): string[] {
  return migrations
    .filter(({ name, checksum }) => (ledger.get(name) ?? checksum) !== checksum)
    .map(({ name }) => `migrations/${name} has changed since it ran. Restore it, and put the change in a new file.`);
}
