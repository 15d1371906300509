// Runs the statements of a migration, on a session that holds the lock.

import { setTimeout as sleep } from "node:timers/promises";
import { EspalierError } from "../../../core/common/errors";
import { StatementError, type LockOptions, type ScriptFile } from "../../../engine/migrate/schema-dialect";
import { databaseErrorOf, type PortableSession } from "../../portable/database";
import { ERROR_COLUMN } from "../../portable/schema/checks";
import { splitScript } from "../../portable/schema/script";
import { execute } from "../../portable/schema/session";
import { complete, currentDatabase } from "./complete";
import { explainFailure, isBusy } from "./failures";
import { Progress, PROGRESS_TABLE } from "./progress";
import { kindOf, type StatementKind } from "./statements";

/** A check of the data has found a row. */
class CheckFailure extends Error {}

async function run(session: PortableSession, statement: string): Promise<void> {
  const text = await complete(session, statement);
  if (text === undefined) return;
  const { columns, rows } = await session.run({ text, values: [] });
  if (columns[0] === ERROR_COLUMN && rows[0]) throw new CheckFailure(String(rows[0][0]));
}

/** After any other failure, such as a lost connection, the statement may have taken effect. */
function isRefusal(error: unknown): boolean {
  return (
    error instanceof CheckFailure ||
    databaseErrorOf(error) !== undefined ||
    (error instanceof EspalierError && error.code === "LIMIT_EXCEEDED")
  );
}

/** Runs SQL without recording its progress. */
export async function runScript(session: PortableSession, script: string): Promise<void> {
  try {
    for (const { sql } of splitScript(script, "mysql").statements) await run(session, sql);
  } catch (cause) {
    throw isRefusal(cause) ? new StatementError(explainFailure(cause), undefined, { cause }) : cause;
  }
}

/** The server counts these waits in whole seconds. */
export function lockTimeoutSql(milliseconds: number): string {
  const seconds = Math.min(Math.ceil(milliseconds / 1000), 31_536_000);
  return `SET lock_wait_timeout = ${seconds}, innodb_lock_wait_timeout = ${seconds}`;
}

/** Other sessions queue behind a statement that waits for its table, so the first attempts are short. */
const SHORT_ATTEMPTS = 3;
const SHORT_WAIT_MS = 1000;
const PAUSE_MS = 200;

export class FileRunner {
  #withoutTransactions: ReadonlySet<string> = new Set();
  /** Whether a file that has no transaction of ours has begun one of its own. */
  #inOwnTransaction = false;
  #hasRetried = false;

  private constructor(
    private readonly session: PortableSession,
    private readonly file: ScriptFile,
    private readonly progress: Progress,
    private readonly options: LockOptions,
  ) {}

  /** Runs the file, or the part of it that an earlier run has left. */
  static async run(session: PortableSession, file: ScriptFile, options: LockOptions): Promise<void> {
    const database = await currentDatabase(session);
    const progress = new Progress(session, file, `${database}.${PROGRESS_TABLE}`);
    await new FileRunner(session, file, progress, options).#runAll();
    for (const sql of ["UNLOCK TABLES", "SET autocommit = 1, NAMES utf8mb4", `USE ${database}`])
      await execute(session, sql);
  }

  async #runAll(): Promise<void> {
    const { session, file, progress } = this;
    const variables = await progress.load();
    // Rows then change in one transaction with the record of their statements, also while tables are locked.
    await execute(session, "SET autocommit = 0");
    await this.#findTablesWithoutTransactions();
    await this.#restoreSession(variables);
    for (const [index, { sql, line, transactionControl }] of file.statements.entries()) {
      if (index < progress.done) continue;
      try {
        if (transactionControl === "begin" || transactionControl === "commit") await progress.commit();
        else await this.#runOne(sql, index);
        if (transactionControl) this.#inOwnTransaction = transactionControl === "begin";
      } catch (cause) {
        if (!isRefusal(cause)) throw cause;
        const mayHaveChanged = this.#kindOf(sql) === "unknown";
        await progress.rollBack();
        const message = explainFailure(cause) + (mayHaveChanged ? `\n  ${MAY_BE_HALF_DONE}` : "");
        throw new StatementError(message, line, { cause }, progress.resumeLine ?? (mayHaveChanged ? line : undefined));
      }
    }
    await progress.commit();
  }

  #kindOf(sql: string): StatementKind {
    return kindOf(sql, this.#withoutTransactions);
  }

  async #findTablesWithoutTransactions(): Promise<void> {
    const query =
      "SELECT table_name FROM information_schema.tables WHERE table_schema = DATABASE() AND engine <> 'InnoDB'";
    this.#withoutTransactions = new Set((await execute(this.session, query)).map(([name]) => String(name)));
  }

  /** Gives the session the settings, variables and table locks that it had when the earlier run stopped. */
  async #restoreSession(variables: string | undefined): Promise<void> {
    const { session, progress } = this;
    const statements = this.file.statements.map(({ sql }) => sql);
    if (variables) await execute(session, variables);
    for (const sql of statements.slice(0, progress.done)) {
      // A query might not give what it gave then, and its variable is restored anyway.
      if (this.#kindOf(sql) === "setting" && !/^SET\b[^]*\bSELECT\b/i.test(sql)) await this.#set(sql);
    }
    if (variables) await execute(session, variables);
    await progress.settle();
    const isLocking = (sql: string | undefined): boolean => ["lock", "unlock"].includes(this.#kindOf(sql ?? ""));
    const last = statements.slice(0, progress.done).findLast(isLocking);
    if (last !== undefined && !isLocking(statements[progress.done])) await this.#runOne(last, progress.done);
  }

  async #set(sql: string): Promise<void> {
    const mayCommit = /autocommit/i.test(sql);
    if (mayCommit) await this.progress.commit();
    await run(this.session, sql);
    if (mayCommit) await execute(this.session, "SET autocommit = 0");
  }

  async #runOne(sql: string, index: number): Promise<void> {
    const { session, progress } = this;
    const kind = this.#kindOf(sql);
    switch (kind) {
      case "setting":
        return this.#set(sql);
      case "repeatable":
        return run(session, sql);
      case "lock":
      case "unlock":
        await progress.commit();
        // A session that holds table locks can use no other table.
        return this.#retrying(kind === "lock" ? `${sql}\n, ${progress.table} WRITE` : sql);
      case "rows":
        await run(session, sql);
        progress.done = index + 1;
        return this.file.transactional || this.#inOwnTransaction ? undefined : progress.commit();
      default:
        await progress.start(index, kind === "definition");
        await (kind === "definition" ? this.#retrying(sql) : run(session, sql));
        progress.done = index + 1;
        await progress.commit();
        if (/ENGINE\s*=?\s*(?!\s|=|InnoDB)/i.test(sql)) await this.#findTablesWithoutTransactions();
    }
  }

  /** For a statement that changes nothing if it fails. */
  async #retrying(sql: string): Promise<void> {
    const { session, options } = this;
    const shortAttempts = options.lockTimeoutMs > SHORT_WAIT_MS ? SHORT_ATTEMPTS : 0;
    for (let attempt = 0; ; attempt++) {
      await execute(session, lockTimeoutSql(attempt < shortAttempts ? SHORT_WAIT_MS : options.lockTimeoutMs));
      try {
        await run(session, sql);
        break;
      } catch (error) {
        if (!isBusy(error) || attempt >= shortAttempts) throw error;
      }
      if (!this.#hasRetried) options.onRetry();
      this.#hasRetried = true;
      await sleep(PAUSE_MS);
    }
    await execute(session, lockTimeoutSql(options.lockTimeoutMs));
  }
}

const MAY_BE_HALF_DONE =
  "This statement cannot be rolled back, so it may have done a part of its work. It will run again.";
