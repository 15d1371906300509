import { setTimeout as sleep } from "node:timers/promises";
import { SetupError } from "../../../../core/common/errors";
import { literal, param, sql } from "../../sql";
import { explainFailure } from "./explain";
import { isInPlace } from "./in-place";
import { changedFiles, openLedger, record } from "./ledger";
import type { Migration } from "./migration";
import { inSession, isTrue, rowsOf } from "./session";
import type { PostgresSession } from "../../connection/database";
import type { PostgresDatabase } from "../../connection/database";

export interface ApplyOptions {
  /** How long a statement may wait for a table, while other statements queue behind it. */
  readonly lockTimeoutMs?: number;
  readonly onProgress?: (message: string) => void;
}

const LOCK_TIMEOUT_MS = 10_000;
const POLL_MS = 100;
const REDO =
  "A file that has run nowhere can be edited. To write it anew from a changed model, delete it, " +
  'restore migrations/layout.json as it was before, and run "espalier migrate new".';

/**
 * Runs `work` in a transaction that no other migration overlaps. The lock ends with the transaction, so it works
 * through a pooler, and a process that dies leaves nothing behind.
 */
export function exclusively<T>(
  database: PostgresDatabase,
  options: ApplyOptions,
  work: (session: PostgresSession) => Promise<T>,
): Promise<T> {
  return inSession(database, "write", async (session) => {
    await rowsOf(
      session,
      sql`SELECT set_config('lock_timeout', ${literal(String(options.lockTimeoutMs ?? LOCK_TIMEOUT_MS))}, true),
        set_config('statement_timeout', '0', true), set_config('idle_in_transaction_session_timeout', '0', true)`,
    );
    // A statement that waited for the lock would hold a snapshot, which the holder's CREATE INDEX CONCURRENTLY waits for.
    for (let tries = 0; !(await tryLock(session)); tries++) {
      if (tries === 0) options.onProgress?.("Waiting for another migration of this database to finish.");
      await sleep(POLL_MS);
    }
    return work(session);
  });
}

async function tryLock(session: PostgresSession): Promise<boolean> {
  const locked = await isTrue(
    session,
    sql`SELECT pg_try_advisory_xact_lock(hashtext('espalier'), hashtext('migrate'))`,
  );
  await dropSnapshot(session);
  return locked;
}

/** A statement with parameters keeps its portal, and with that its snapshot, until a plain one follows. */
function dropSnapshot(session: PostgresSession): Promise<void> {
  return session.script("SELECT");
}

/** `applied` if it ran now, `in place` for a baseline whose tables exist, `done` if another process was first. */
type Outcome = "applied" | "in place" | "done";

/** `alongside` joins the transaction that records the file. */
export async function applyMigration(
  database: PostgresDatabase,
  migration: Migration,
  options: ApplyOptions,
  alongside?: (session: PostgresSession) => Promise<void>,
): Promise<Outcome> {
  const outside = (): Promise<void> => inSession(database, "single", (session) => runStatements(session, migration));
  // The embedded database has one connection and one process, so it cannot hold a lock meanwhile and needs none.
  const alone = !migration.transactional && database.kind === "embedded";
  if (alone) await outside();
  else if (!migration.transactional && database.pool.options.max < 2) {
    throw new SetupError(
      `migrations/${migration.name} runs outside a transaction, which takes two connections. Raise poolSize.`,
    );
  }

  return exclusively(database, options, async (session) => {
    const ledger = await openLedger(session);
    const [changed] = changedFiles([migration], ledger);
    if (changed) throw new SetupError(changed);
    if (ledger.has(migration.name)) return "done";
    const inPlace = await isInPlace(session, migration);
    if (!inPlace && !alone) {
      await dropSnapshot(session);
      await (migration.transactional ? runStatements(session, migration) : outside());
    }
    await record(session, migration.name, inPlace ? null : migration.checksum);
    await alongside?.(session);
    return inPlace ? "in place" : "applied";
  });
}

async function runStatements(
  session: PostgresSession,
  { name, statements, transactional, layout, adopts }: Migration,
): Promise<void> {
  // A dump's settings, such as an empty search_path, would outlive the file on this connection.
  const path = (await rowsOf(session, sql`SHOW search_path`))[0]?.[0] ?? "";
  // Deferred constraints are checked now, so that their failure is the file's.
  const last = transactional ? [{ sql: "SET CONSTRAINTS ALL IMMEDIATE", line: undefined }] : [];
  for (const { sql: text, line } of [...statements, ...last]) {
    try {
      await session.script(text);
    } catch (cause) {
      const left = transactional
        ? "and changed nothing"
        : "outside a transaction, so the statements before that line stay done";
      const redo = layout && adopts?.length === 0 ? `\n${REDO}` : "";
      const place = line === undefined ? "at its end" : `on line ${line}`;
      throw new SetupError(`migrations/${name} failed ${place}, ${left}:\n  ${explainFailure(cause)}${redo}`, {
        cause,
      });
    }
  }
  if (statements.some((each) => /search_path/i.test(each.sql))) {
    await rowsOf(session, sql`SELECT set_config('search_path', ${param(path)}, false)`);
  }
}
