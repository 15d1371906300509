import { defined } from "../../../core/common/errors";
import type { Audit, RowMeter, SessionOptions } from "../../../engine/database";
import { Queue } from "../../common/queue";
import type { Route } from "../../common/server-route";
import { CLEANUP_TIMEOUT_MS } from "../../common/sessions";
import { statementChannel } from "../../common/statement-channel";
import {
  DatabaseError,
  type PipelineResult,
  type PortableSession,
  type Product,
  type QueryOptions,
  type ResultRow,
  type StatementResult,
} from "../database";
import type { Statement } from "../sql";
import type { Batch, BatchResult } from "./connection";
import type { Pool } from "./pool";
import { Transaction } from "./transaction";
import { effectOf } from "./user-sql";

const ADVICE = "Leave COMMIT and ROLLBACK to Espalier.";
const ADVICE_ON_MYSQL = `${ADVICE} On MySQL and MariaDB, DDL, TRUNCATE and LOCK TABLES also commit.`;

/** A savepoint ends with its transaction, so it shows whether a procedure has committed or rolled back. */
const SET_MARK: Batch = { statements: [{ text: "SAVEPOINT espalier_call", values: [] }] };
const FIND_MARK: Batch = { statements: [{ text: "RELEASE SAVEPOINT espalier_call", values: [] }] };

export class PooledSession implements PortableSession {
  readonly #queue = new Queue();
  readonly #transaction: Transaction;
  readonly #admit: Batch["admit"];
  readonly #beforeCommit = new Map<string, Statement>();
  #committing: Promise<void> | undefined;

  constructor(
    readonly product: Product,
    route: Route<Pool>,
    private readonly options: SessionOptions,
    private readonly onEnd: (session: PortableSession) => void,
  ) {
    this.#transaction = new Transaction(route, options);
    this.#admit = options.meter && admitTo(options.meter);
  }

  setIdentity(): never {
    throw new Error("Only PostgreSQL runs statements as another role.");
  }

  asSystem(): PortableSession {
    return this;
  }

  setAudit(audit: Audit): void {
    const set = () => {
      this.#transaction.setAudit(audit);
      return Promise.resolve();
    };
    // Statements that are already waiting keep the actor that they were sent by.
    this.#queue.run(set).catch(() => undefined);
  }

  async query(statement: Statement, options?: QueryOptions): Promise<StatementResult> {
    const results: BatchResult[] = [];
    await this.#send([statement], options, results);
    return only(results);
  }

  pipeline(statements: readonly Statement[], options?: QueryOptions): Promise<PipelineResult> {
    const results: BatchResult[] = [];
    return this.#send(statements, options, results).then(
      () => ({ results }),
      (error: unknown) => ({ results: [...results], failure: { error } }),
    );
  }

  #send(statements: readonly Statement[], options: QueryOptions | undefined, results: BatchResult[]): Promise<void> {
    if (statementChannel.hasSubscribers) for (const statement of statements) statementChannel.publish(statement);
    const batch = { ...options, statements, admit: this.#admit };
    return this.#queue.run(() => this.#transaction.send(batch, results));
  }

  recover(savepoint = "espalier"): Promise<void> {
    return this.#queue.run(() => this.#transaction.recover(savepoint));
  }

  async run(statement: Statement): Promise<StatementResult & { readonly columns: readonly string[] }> {
    const effect = effectOf(statement.text, this.product);
    const inTransaction = this.options.mode !== "single";
    if (inTransaction && effect === "ends") throw this.#cancelFor("would end");
    if (statementChannel.hasSubscribers) statementChannel.publish(statement);
    const batch = { statements: [statement], isUserSql: true };
    const results: BatchResult[] = [];
    await this.#queue.run(() => {
      if (effect === "rollbackTo") return this.#transaction.rollBackTo(batch, results);
      if (effect === "indirect" && inTransaction) return this.#sendIndirect(batch, results);
      return this.#transaction.send(batch, results, effect !== "plain");
    });
    const result = only(results);
    return { ...result, columns: result.columns ?? [] };
  }

  async #sendIndirect(batch: Batch, results: BatchResult[]): Promise<void> {
    await this.#transaction.send(SET_MARK, []);
    await this.#transaction.send(batch, results, true);
    await this.#transaction.send(FIND_MARK, []).catch((error: unknown) => {
      throw error instanceof DatabaseError ? this.#cancelFor("ended") : error;
    });
  }

  #cancelFor(verb: string): Error {
    const advice = this.product === "sqlite" ? ADVICE : ADVICE_ON_MYSQL;
    const error = new Error(`A statement ${verb} the request's transaction. ${advice}`);
    this.cancel(error);
    return error;
  }

  beforeCommit(statement: Statement): void {
    this.#beforeCommit.set(statement.text, statement);
  }

  async commit(): Promise<void> {
    try {
      // A write that is still under way may add a statement, or need one again.
      for (const [text, statement] of this.#beforeCommit) {
        this.#beforeCommit.delete(text);
        await this.query(statement);
      }
      if (this.#queue.busy) await this.#queue.run(() => Promise.resolve());
      this.#queue.assertOpen();
      this.#queue.close();
      await (this.#committing = this.#transaction.commit());
    } catch (error) {
      await this.#end();
      throw error;
    }
    // A read has nothing to wait for: its snapshot ends while the response goes out.
    void this.#end();
  }

  async rollback(): Promise<void> {
    if (this.#committing) await Promise.allSettled([this.#committing]);
    await this.#end();
  }

  cancel(reason: Error): void {
    if (!this.#committing) {
      void this.#end(reason);
      return;
    }
    this.#transaction.reportUnanswered();
    const giveUp = setTimeout(() => this.#transaction.destroyConnection(), CLEANUP_TIMEOUT_MS);
    void Promise.allSettled([this.#committing]).then(() => clearTimeout(giveUp));
  }

  #end(reason?: Error): Promise<void> {
    this.#queue.close(reason);
    this.onEnd(this);
    return this.#transaction.end();
  }
}

function only([result]: readonly BatchResult[]): BatchResult {
  return defined(result, "a statement's result");
}

/** The meter counts texts. Bytes are counted as their base64, and a number as a short one. */
function admitTo(meter: RowMeter): (row: ResultRow) => boolean {
  return (row) =>
    meter.admitRow(
      row.map((cell) => {
        if (cell === null || typeof cell === "string") return cell;
        return typeof cell === "object" ? " ".repeat(Math.ceil(cell.length / 3) * 4) : "12345678";
      }),
    );
}
