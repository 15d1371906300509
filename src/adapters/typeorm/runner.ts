import { QueryFailedError, type ObjectLiteral } from "typeorm";
import type { PostgresDriver } from "typeorm/driver/postgres/PostgresDriver";
import { PostgresQueryRunner } from "typeorm/driver/postgres/PostgresQueryRunner";
import { badInput, EspalierError } from "../../core/common/errors";
import type { Statement } from "../../databases/postgres/sql";
import type { Connection } from "../../databases/postgres/connection/connection";
import type { Pipe, PipelineResult, QueryOptions, StatementResult } from "../../databases/postgres/connection/database";
import { WriteTracker } from "../../engine/write/tracker";
import { wouldChange } from "../../databases/postgres/values/lossless-write";
import { SlowText } from "./fragment";
import type { PostgresSession } from "../../databases/postgres/connection/database";

type Parameters = unknown[] | ObjectLiteral;

/** The parameter lists of statements that are known only to read. */
export const readOnlyStatements = new WeakSet<Parameters>();

/** Runs statements on a connection of the pool. */
export class PoolRunner extends PostgresQueryRunner implements Pipe {
  readonly tracker = new WriteTracker();

  override async query(query: string, parameters?: Parameters, structured = false): Promise<never> {
    const slow = Array.isArray(parameters) && parameters.some((value) => value instanceof SlowText);
    const values = slow
      ? await Promise.all(
          parameters.map((value: unknown) => (value instanceof SlowText ? value.make() : Promise.resolve(value))),
        )
      : parameters;
    try {
      return (await super.query(query, values, structured)) as never;
    } catch (error) {
      if (!(error instanceof QueryFailedError)) throw error;
      if (wouldChange(error)) throw badInput("A value has more digits or characters than its column keeps. Change it.");
      // A timeout or a lost connection keeps its code.
      throw error.driverError instanceof EspalierError ? error.driverError : error;
    }
  }

  async pipeline(statements: readonly Statement[]): Promise<PipelineResult> {
    this.log(statements);
    const results: StatementResult[] = [];
    try {
      await ((await this.connect()) as Connection).exchange(statements, false, results);
      return { results };
    } catch (error) {
      return { results, failure: { error } };
    }
  }

  async recover(): Promise<void> {
    await this.query("ROLLBACK TO SAVEPOINT espalier");
  }

  protected log(statements: readonly Statement[]): void {
    for (const { text, values } of statements) this.dataSource.logger.logQuery(text, [...values], this);
  }
}

/** What a runner shares with its request. */
export interface RunnerRequest {
  readonly tracker: WriteTracker;
  /** Called after each statement that may have written. */
  onWrite(): void;
}

/** Runs statements in a request's transaction, which only the request can end. */
export class SessionRunner extends PoolRunner {
  override readonly tracker: WriteTracker;
  /** One for each open savepoint. */
  readonly #onRollback: (() => void)[] = [];

  constructor(
    driver: PostgresDriver,
    private readonly session: PostgresSession,
    private readonly request: RunnerRequest,
  ) {
    super(driver, "master");
    this.tracker = request.tracker;
    // So that TypeORM's own transactions are savepoints.
    this.isTransactionActive = true;
    this.transactionDepth = 1;
  }

  override connect(): Promise<unknown> {
    return this.session.client();
  }

  override release(): Promise<void> {
    return Promise.resolve();
  }

  override async query(query: string, parameters?: Parameters, structured = false): Promise<never> {
    this.tracker.noteStatement();
    try {
      return await super.query(query, parameters, structured);
    } finally {
      if (!parameters || !readOnlyStatements.has(parameters)) this.wrote();
    }
  }

  override pipeline(statements: readonly Statement[], options?: QueryOptions): Promise<PipelineResult> {
    this.log(statements);
    return this.session.pipeline(statements, options);
  }

  override recover(): Promise<void> {
    return this.session.recover();
  }

  wrote(): void {
    this.request.onWrite();
  }

  /** Inside the user's own `transaction()`, its savepoint undoes the rest. A refused statement always fails the request. */
  abort(error: Error, wasRefused: boolean): void {
    if (wasRefused || this.transactionDepth === 1) this.session.cancel(error);
  }

  override async startTransaction(...args: unknown[]): Promise<void> {
    await super.startTransaction(...(args as []));
    this.#onRollback.push(this.tracker.markAfterCommit());
  }

  override async commitTransaction(): Promise<void> {
    this.#assertSavepoint();
    await super.commitTransaction();
    this.#onRollback.pop();
  }

  override async rollbackTransaction(): Promise<void> {
    this.#assertSavepoint();
    await super.rollbackTransaction();
    this.#onRollback.pop()?.();
  }

  #assertSavepoint(): void {
    if (this.transactionDepth > 1) return;
    throw new Error("The request's transaction ends with the request. Throw an error to undo it.");
  }
}
