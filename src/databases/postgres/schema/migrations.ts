// Runs migrations on PostgreSQL: the lock, the ledger in `espalier.migration`, and the statements of a file.

import { setTimeout as sleep } from "node:timers/promises";
import { DatabaseError } from "pg";
import { EspalierError, messageOf, SetupError } from "../../../core/common/errors";
import {
  StatementError,
  type Ledger,
  type LockOptions,
  type MigrationDialect,
  type SchemaReader,
  type SchemaWriter,
  type ScriptFile,
} from "../../../engine/migrate/schema-dialect";
import type { PostgresDatabase, PostgresSession } from "../connection/database";
import { literal, param, sql } from "../sql";
import { readColumns } from "./catalog/columns";
import { hasCycle } from "./catalog/cycles";
import { dump } from "./catalog/dump";
import { objectsExist, sameExpression } from "./catalog/probes";
import { readCatalog } from "./catalog/read";
import { readViews } from "./catalog/views";
import { isAudited } from "./render/audit";
import { render } from "./render/render";
import { splitScript } from "./script";
import { inSession, isTrue, rowsOf } from "./session";
import { postgresSyntax } from "./syntax";

export const postgresMigrations: MigrationDialect<PostgresDatabase> = {
  syntax: postgresSyntax,
  render,
  splitScript,
  read: (database, work) => inSession(database, "snapshot", (session) => work(readerOn(session))),
  withLock: (database, options, work) =>
    inSession(database, "write", async (session) => {
      await lock(session, options);
      return work(writerOn(session, database));
    }),
  runUnlocked,
};

function readerOn(session: PostgresSession): SchemaReader {
  return {
    readCatalog: () => readCatalog(session),
    readViews: () => readViews(session),
    hasCycle: (link) => hasCycle(session, link),
    readColumns: (tables) => readColumns(session, tables),
    readLedger: () => readLedger(session),
    readStoredLayout: () => readLayoutTable(session),
    exist: (objects) => objectsExist(session, objects),
    sameExpression: (table, type, a, b) => sameExpression(session, table, type, a, b),
    isAudited,
    dump: (request) => dump(session, request),
  };
}

function writerOn(session: PostgresSession, database: PostgresDatabase): SchemaWriter {
  return {
    ...readerOn(session),
    openLedger: () => openLedger(session),
    record: (name, checksum) => record(session, name, checksum),
    storeLayout: (text) => writeLayoutTable(session, text),
    runStep: (step) => execute(session, step.sql),
    async runFile(file) {
      await releaseSnapshot(session);
      if (file.transactional) return runStatements(session, file);
      if (database.pool.options.max < 2) {
        throw new SetupError(`${file.path} runs outside a transaction, which takes two connections. Raise poolSize.`);
      }
      return runUnlocked(database, file);
    },
  };
}

const LOCK_POLL_MS = 100;

/** The lock ends with the transaction, so it works through a pooler, and a process that dies leaves nothing behind. */
async function lock(session: PostgresSession, { lockTimeoutMs, onWait }: LockOptions): Promise<void> {
  await rowsOf(
    session,
    sql`SELECT set_config('lock_timeout', ${literal(String(lockTimeoutMs))}, true),
      set_config('statement_timeout', '0', true), set_config('idle_in_transaction_session_timeout', '0', true)`,
  );
  // This polls because a statement that waited would hold a snapshot, and a CREATE INDEX CONCURRENTLY of the process
  // that has the lock would wait for that snapshot in turn.
  for (let tries = 0; ; tries++) {
    const locked = await isTrue(
      session,
      sql`SELECT pg_try_advisory_xact_lock(hashtext('espalier'), hashtext('migrate'))`,
    );
    await releaseSnapshot(session);
    if (locked) return;
    if (tries === 0) onWait();
    await sleep(LOCK_POLL_MS);
  }
}

/** A statement of the extended protocol keeps its portal, and so its snapshot, until a simple query follows it. */
function releaseSnapshot(session: PostgresSession): Promise<void> {
  return session.script("SELECT");
}

function runUnlocked(database: PostgresDatabase, file: ScriptFile): Promise<void> {
  return inSession(database, "single", (session) => runStatements(session, file));
}

async function runStatements(session: PostgresSession, { statements, transactional }: ScriptFile): Promise<void> {
  const searchPath = param((await rowsOf(session, sql`SHOW search_path`))[0]?.[0] ?? "");
  for (const { sql: text, line } of statements) await execute(session, text, line);
  // Deferred constraints are checked here and not at the commit, so that their failure is reported as the file's.
  if (transactional) await execute(session, "SET CONSTRAINTS ALL IMMEDIATE");
  // A dump sets an empty search_path, which would outlive the file on this connection.
  await rowsOf(
    session,
    sql`SELECT set_config('search_path', ${searchPath}, false) WHERE current_setting('search_path') <> ${searchPath}`,
  );
}

async function execute(session: PostgresSession, text: string, line?: number): Promise<void> {
  try {
    await session.script(text);
  } catch (cause) {
    throw new StatementError(explainFailure(cause), line, { cause });
  }
}

const ALREADY_EXISTS = 'If it is there from before Espalier, "espalier pull" takes it into the migrations.';
const BUSY = "Another session holds a table that this needs. Try again when it has finished.";
const HAS_DEPENDENTS = "Drop what depends on it before this step, and create that again after.";

const HINTS_BY_SQLSTATE: Readonly<Record<string, string>> = {
  "23502": "Give the field @backfill(sql: ...) or a @default to fill the rows that exist, or leave it optional.",
  "23503":
    "Some rows refer to rows that do not exist. If you renamed their type, give it @renamed; else fix those links first.",
  "23505": "Some rows share a value that is to be unique. Fix them first.",
  "23514": "Some rows fail the check. Fix them first; a required field of a variant can have @backfill.",
  "2BP01": HAS_DEPENDENTS,
  "25001": 'Put that statement in a file of its own, with the line "-- espalier:no-transaction".',
  "40P01": BUSY,
  "42501": "Migrate as a role that owns the tables and may create schemas.",
  "42701": ALREADY_EXISTS,
  "42P07": ALREADY_EXISTS,
  "55P03": BUSY,
  "55P04": "Put the statements that use the new value in a later file.",
};

function explainFailure(error: unknown): string {
  const cause = error instanceof EspalierError && error.cause instanceof DatabaseError ? error.cause : error;
  if (!(cause instanceof DatabaseError)) return messageOf(cause);
  // A view or a trigger that blocks a change of type is reported only as "feature not supported".
  const blocksTypeChange = cause.code === "0A000" && cause.routine?.match(/Remember|AlterColumnType/);
  const hint = blocksTypeChange ? HAS_DEPENDENTS : HINTS_BY_SQLSTATE[cause.code ?? ""];
  // This detail would print the whole row, including its secrets.
  const detail = cause.detail?.startsWith("Failing row") ? undefined : cause.detail;
  return [cause.message, detail, hint ?? cause.hint].filter((part) => part !== undefined).join("\n  ");
}

const LEDGER_FORMAT = "1";

// `to_regclass` may answer from a cache that does not yet show what the lock's previous holder created.
const LEDGER_EXISTS = sql`SELECT EXISTS (SELECT FROM pg_tables WHERE schemaname = 'espalier' AND tablename = 'migration')`;

async function readLedger(session: PostgresSession): Promise<Ledger> {
  if (!(await isTrue(session, LEDGER_EXISTS))) return new Map();
  const rows = await rowsOf(session, sql`SELECT name, checksum, format FROM espalier.migration`);
  const format = rows.find((row) => row[2] !== LEDGER_FORMAT)?.[2];
  if (format) {
    throw new SetupError(
      `The database's list of migrations has format ${format}, and this Espalier reads format ${LEDGER_FORMAT}. Upgrade Espalier.`,
    );
  }
  return new Map(rows.map(([name, checksum]) => [name ?? "", checksum ?? null]));
}

async function openLedger(session: PostgresSession): Promise<Ledger> {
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
}

async function record(session: PostgresSession, name: string, checksum: string | null): Promise<void> {
  await createLedger(session);
  await rowsOf(
    session,
    sql`INSERT INTO espalier.migration (name, checksum) VALUES (${param(name)}, ${param(checksum)})`,
  );
}

/** IF NOT EXISTS would need the right to create schemas even where an administrator has already created this one. */
async function createEspalierSchema(session: PostgresSession): Promise<void> {
  if (await isTrue(session, sql`SELECT EXISTS (SELECT FROM pg_namespace WHERE nspname = 'espalier')`)) return;
  await session.script("CREATE SCHEMA espalier");
}

async function readLayoutTable(session: PostgresSession): Promise<{ text?: string } | undefined> {
  if (await isTrue(session, sql`SELECT to_regclass('espalier.layout') IS NULL`)) return undefined;
  return { text: (await rowsOf(session, sql`SELECT layout FROM espalier.layout`))[0]?.[0] ?? undefined };
}

async function writeLayoutTable(session: PostgresSession, text: string | undefined): Promise<void> {
  await createEspalierSchema(session);
  await session.script(
    "CREATE TABLE IF NOT EXISTS espalier.layout (layout text NOT NULL); DELETE FROM espalier.layout",
  );
  if (text !== undefined) await rowsOf(session, sql`INSERT INTO espalier.layout VALUES (${param(text)})`);
}
