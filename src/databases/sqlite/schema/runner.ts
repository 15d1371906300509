// Runs the statements of a migration, in one transaction that begins with the first change.

import { SetupError } from "../../../core/common/errors";
import { StatementError, type ScriptFile, type ScriptStatement } from "../../../engine/migrate/schema-dialect";
import type { PortableSession } from "../../portable/database";
import { ERROR_COLUMN } from "../../portable/schema/checks";
import { withoutMissingColumns } from "../../portable/schema/merged-triggers";
import { execute } from "../../portable/schema/session";
import { quoteText } from "../sql";
import { alterTable, readAlteration, tryRenameIndex } from "./alter/alter";
import { explainFailure, isBusy } from "./failures";
import { Integrity } from "./integrity";

export class Runner {
  #inTransaction = false;
  /** Set while there are statements whose effects have not been checked. */
  #integrity: Integrity | undefined;

  constructor(
    private readonly session: PortableSession,
    private readonly lockTimeoutMs: number,
  ) {}

  /** The setting for foreign keys cannot change inside a transaction. While it is on, dropping a table cascades. */
  async begin(foreignKeys = false): Promise<void> {
    if (this.#inTransaction) return;
    await this.#execute(`PRAGMA foreign_keys = ${foreignKeys ? "ON" : "OFF"}`);
    // SQLite's own waits grow longer with each try, and would miss the gaps between a busy server's transactions.
    await this.#execute("PRAGMA busy_timeout = 3");
    for (const deadline = Date.now() + this.lockTimeoutMs; !this.#inTransaction;) {
      try {
        await this.#execute("BEGIN IMMEDIATE");
        this.#inTransaction = true;
      } catch (error) {
        if (!isBusy(error) || Date.now() > deadline) throw error;
      }
    }
    await this.#execute(`PRAGMA busy_timeout = ${this.lockTimeoutMs}`);
    await this.#execute("PRAGMA defer_foreign_keys = ON");
  }

  async runFile({ transactional, statements }: ScriptFile): Promise<void> {
    if (transactional) await explained(statements[0]?.line, () => this.#prepare(!statements.some(needsKeysOff)));
    for (const { sql, line } of statements) await explained(line, () => this.#run(sql));
    await explained(undefined, () => this.#verify());
  }

  /** A later step may mend what this one breaks, so they are checked together at the commit. */
  runStep(statements: readonly ScriptStatement[]): Promise<void> {
    return explained(undefined, async () => {
      await this.#prepare(false);
      for (const { sql } of statements) await this.#run(sql);
    });
  }

  async commit(): Promise<void> {
    try {
      await this.#verify();
      if (this.#inTransaction) await this.#execute("COMMIT");
    } catch (cause) {
      throw new SetupError(`The migration failed at its end, and was rolled back:\n  ${explainFailure(cause)}`, {
        cause,
      });
    }
  }

  async #prepare(foreignKeys: boolean): Promise<void> {
    await this.begin(foreignKeys);
    this.#integrity ??= await Integrity.before(this.session);
  }

  async #verify(): Promise<void> {
    const fault = await this.#integrity?.newFault();
    this.#integrity = undefined;
    if (fault !== undefined) throw new Error(fault);
  }

  async #run(text: string): Promise<void> {
    if (text.startsWith(".")) throw new Error(`Only sqlite3 can run ${text.split(/\s/)[0] ?? ""}. Remove that line.`);
    const alteration = readAlteration(text);
    // Outside a transaction, a rebuild that failed halfway would lose rows, so only SQLite's own forms run there.
    if (this.#inTransaction && alteration?.onlyRenames === false) return alterTable(this.session, alteration);
    if (this.#inTransaction && (await tryRenameIndex(this.session, text))) return;
    const statement = await withoutMissingColumns(text, "sqlite", ({ name }) => this.#columnsOf(name));
    const { rows, columns } = await this.session.run({ text: statement, values: [] });
    if (columns[0] === ERROR_COLUMN && rows[0]) throw new Error(String(rows[0][0]));
    if (alteration?.newName !== undefined) this.#integrity?.tableRenamed(alteration.table, alteration.newName);
  }

  async #columnsOf(table: string): Promise<string[]> {
    const rows = await execute(this.session, `SELECT name FROM pragma_table_xinfo(${quoteText(table)})`);
    return rows.map(([name]) => String(name));
  }

  #execute(text: string): Promise<unknown> {
    return execute(this.session, text);
  }
}

function needsKeysOff({ sql }: ScriptStatement): boolean {
  const asksForIt = /^PRAGMA\s+(\w+\.)?foreign_keys\s*[=(]\s*['"]?(0|off|false|no)\b/i.test(sql);
  return asksForIt || /^DROP\b(?!\s+(INDEX|VIEW|TRIGGER)\b)/i.test(sql) || readAlteration(sql)?.onlyRenames === false;
}

async function explained(line: number | undefined, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (cause) {
    throw new StatementError(explainFailure(cause), line, { cause });
  }
}
