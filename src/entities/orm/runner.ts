import { QueryFailedError, type ObjectLiteral } from "typeorm";
import type { PostgresDriver } from "typeorm/driver/postgres/PostgresDriver";
import { PostgresQueryRunner } from "typeorm/driver/postgres/PostgresQueryRunner";
import { badInput, EspalierError } from "../../common/errors";
import type { Session } from "../../database/database";
import { started } from "../../database/unawaited";
import { wouldChange } from "../../values/lossless-write";
import { SlowText } from "./fragment";

type Parameters = unknown[] | ObjectLiteral;

/** The parameter lists of statements that are known only to read. */
export const readOnlyStatements = new WeakSet<Parameters>();

/** Runs statements on a connection of the pool. */
export class PoolRunner extends PostgresQueryRunner {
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
}

export interface RunnerListener {
  /** Called after each statement that may have written. */
  onWrite(): void;
  /** Gives a function to call if all that follows the savepoint is undone. */
  onSavepoint(): () => void;
}

/** Runs statements in a request's transaction, which only the request can end. */
export class SessionRunner extends PoolRunner {
  #writes = 0;
  /** One for each open savepoint. */
  readonly #onRollback: (() => void)[] = [];

  constructor(
    driver: PostgresDriver,
    private readonly session: Session,
    private readonly listener: RunnerListener,
  ) {
    super(driver, "master");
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
    try {
      return await super.query(query, parameters, structured);
    } finally {
      if (!parameters || !readOnlyStatements.has(parameters)) {
        this.#writes++;
        this.listener.onWrite();
      }
    }
  }

  /** Runs a write of several statements, of which the request commits all or none. */
  async whole(write: () => Promise<void>): Promise<void> {
    const before = this.#writes;
    const undoIfPartial = (error: unknown): never => {
      // The user's code may catch the error. Inside its own `transaction()`, the savepoint undoes the rest.
      if (this.#writes > before && this.transactionDepth === 1 && error instanceof Error) this.session.cancel(error);
      throw error;
    };
    await started(this.session, write().catch(undoIfPartial));
  }

  override async startTransaction(...args: unknown[]): Promise<void> {
    await super.startTransaction(...(args as []));
    this.#onRollback.push(this.listener.onSavepoint());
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
