// Takes a file's table locks before its first change, and decides when the file is tried again. Requests lock tables in
// any order, so no order of ours is free of deadlocks. A short wait ends one before PostgreSQL cancels a request for it.

import { setTimeout as sleep } from "node:timers/promises";
import { defined } from "../../../core/common/errors";
import { StatementError, type ScriptStatement } from "../../../engine/migrate/schema-dialect";
import { HINTS } from "../../common/migration-hints";
import type { PostgresSession } from "../connection/database";
import { param, sql } from "../sql";
import { doBlock } from "./ddl";
import { effectsOf, LOCK_MODES } from "./effects";
import { databaseErrorOf, explainFailure } from "./failures";
import { rowsOf } from "./session";

/**
 * How long each attempt waits for all its tables. A last one waits for the whole lock timeout. Those beyond a second
 * outlast `deadlock_timeout`, after which PostgreSQL cancels an autovacuum or a request that is in the way.
 */
const WAITS_MS = [100, 100, 100, 100, 100, 100, 200, 400, 800, 2_500];
const MAX_PAUSE_MS = 500;

/** How often a file is run again after one of its own statements met a deadlock or the lock timeout. */
const MAX_RERUNS = 3;

const DEADLOCK = "40P01";
const LOCK_TIMEOUT = "55P03";

interface WantedLock {
  /** The table is given by its name or by its id. */
  readonly schema?: string;
  readonly name?: string;
  readonly id?: string;
  /** An index of `LOCK_MODES`. */
  readonly mode: number;
  readonly line: number;
}

/** It lasts through all attempts at one file. */
export class TableLocks {
  readonly #waits = [...WAITS_MS];
  /** The tables that were busy, the latest first. The next attempt starts with them, while it holds no other. */
  readonly #busy: string[] = [];
  /** The locks that only a deadlock revealed. */
  readonly #learned: WantedLock[] = [];
  #reruns = 0;
  #pauseMs: number | undefined;
  #reported = false;

  constructor(private readonly onRetry: () => void) {}

  async take(session: PostgresSession, statements: readonly ScriptStatement[]): Promise<void> {
    const tables = await findTables(session, [...this.#learned, ...statements.flatMap(locksOf)]);
    const rank = ({ table }: FoundLock): number =>
      this.#busy.includes(table) ? this.#busy.indexOf(table) : this.#busy.length;
    if (tables.length === 0) return;
    const limitMs = await readLockTimeout(session);
    const waitMs = Math.min(this.#waits.shift() ?? limitMs, limitMs);
    const deadline = performance.now() + waitMs;
    for (const { table, mode, line } of tables.sort((a, b) => rank(a) - rank(b))) {
      try {
        await session.script(lockSql(table, mode, deadline - performance.now()));
      } catch (cause) {
        if (databaseErrorOf(cause)?.code !== LOCK_TIMEOUT)
          throw new StatementError(explainFailure(cause), line, { cause });
        this.#busy.unshift(table);
        if (waitMs < limitMs) this.#pauseMs = waitMs;
        throw new StatementError(`The table ${table} stayed in use.\n  ${HINTS.busy}`, line, { cause });
      }
    }
  }

  /** Notes the failure of one of the file's own statements. */
  statementFailed({ cause, line = 1 }: StatementError): void {
    const { code, detail = "" } = databaseErrorOf(cause) ?? {};
    if ((code !== DEADLOCK && code !== LOCK_TIMEOUT) || ++this.#reruns > MAX_RERUNS) return;
    this.#pauseMs = MAX_PAUSE_MS;
    // The first line of a deadlock's detail says what this session waited for.
    const [, lock, id] = /^.* (\w+)Lock on relation (\d+)/.exec(detail) ?? [];
    const mode = LOCK_MODES.findIndex((each) => each.replaceAll(" ", "") === lock?.toUpperCase());
    if (mode >= 0) this.#learned.unshift({ id, mode, line });
  }

  /** After a failed attempt has been rolled back: whether to make another. If so, it first lets the traffic pass. */
  async backOff(): Promise<boolean> {
    const pauseMs = this.#pauseMs;
    this.#pauseMs = undefined;
    if (pauseMs === undefined) return false;
    if (!this.#reported) this.onRetry();
    this.#reported = true;
    await sleep(Math.min(pauseMs, MAX_PAUSE_MS) * (0.5 + Math.random()));
    return true;
  }
}

/** A file may have set its own. Zero means no limit, for which a week will do. */
async function readLockTimeout(session: PostgresSession): Promise<number> {
  const rows = await rowsOf(session, sql`SELECT setting FROM pg_settings WHERE name = 'lock_timeout'`);
  return Number(rows[0]?.[0]) || 7 * 86_400_000;
}

function locksOf({ sql: text, line }: ScriptStatement): WantedLock[] {
  return effectsOf(text).flatMap((effect) =>
    effect.kind === "lock" ? { ...effect.table, ...effect.keys, mode: LOCK_MODES.indexOf(effect.mode), line } : [],
  );
}

interface FoundLock {
  /** The quoted name. */
  readonly table: string;
  readonly mode: string;
  readonly line: number;
}

/** Each table that exists and that this role may lock, with the strongest mode that the file needs. */
async function findTables(session: PostgresSession, wanted: readonly WantedLock[]): Promise<FoundLock[]> {
  if (wanted.length === 0) return [];
  const rows = await rowsOf(
    session,
    sql`WITH named AS (
        SELECT c.oid, w.* FROM json_to_recordset(${param(JSON.stringify(wanted))}::json)
          AS w(schema name, name name, id oid, mode int, line int, named name, "onColumn" name, "all" boolean)
        JOIN pg_class c ON c.relname = w.name OR c.oid = w.id JOIN pg_namespace n ON n.oid = c.relnamespace
        WHERE c.oid = w.id OR coalesce(n.nspname = w.schema, pg_table_is_visible(c.oid))),
      locks(id, mode, line) AS (
        SELECT coalesce(indrelid, oid), mode, line FROM named LEFT JOIN pg_index ON indexrelid = oid
        UNION ALL
        SELECT CASE conrelid WHEN t.oid THEN confrelid ELSE conrelid END, mode, line
        FROM named t JOIN pg_constraint ON contype = 'f' AND t.oid IN (conrelid, confrelid)
        WHERE t."all" OR (conrelid = t.oid AND conname = t.named) OR EXISTS (SELECT FROM pg_attribute
          WHERE attrelid = t.oid AND attname = t."onColumn" AND attnum = ANY (CASE conrelid WHEN t.oid THEN conkey ELSE confkey END)))
      SELECT id::regclass, max(mode), min(line) FROM locks JOIN pg_class c ON c.oid = id
      WHERE relkind IN ('r', 'p') AND has_schema_privilege(relnamespace, 'USAGE') AND has_table_privilege(id, 'UPDATE, DELETE, TRUNCATE')
      GROUP BY id ORDER BY 3, 1`,
  );
  return rows.map(([table, mode, line]) => ({
    table: table ?? "",
    mode: defined(LOCK_MODES[Number(mode)], "a lock mode"),
    line: Number(line),
  }));
}

/** If a deadlock picks this session, it asks again while it keeps its other locks, so that the next one picks the request. */
function lockSql(table: string, mode: string, waitMs: number): string {
  const remaining = "greatest(10, extract(epoch FROM deadline - clock_timestamp()) * 1000)::int::text";
  return doBlock(
    [
      "LOOP BEGIN",
      `  PERFORM set_config('lock_timeout', ${remaining}, true);`,
      `  LOCK TABLE ${table} IN ${mode} MODE;`,
      "  EXIT;",
      "EXCEPTION WHEN deadlock_detected THEN IF clock_timestamp() > deadline THEN RAISE lock_not_available; END IF;",
      "END; END LOOP;",
      "PERFORM set_config('lock_timeout', usual, true);",
    ],
    {
      declare: `usual text := current_setting('lock_timeout'); deadline timestamptz := clock_timestamp() + interval '${Math.round(waitMs)} ms'`,
    },
  );
}
