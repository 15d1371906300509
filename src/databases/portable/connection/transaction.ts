import { bindToSpan } from "../../../core/common/tracing";
import type { Audit, SessionOptions } from "../../../engine/database";
import { outcomeUnknown, unavailable } from "../../common/failures";
import type { Route } from "../../common/server-route";
import { DatabaseError, ReadLimitError } from "../database";
import type { Batch, BatchResult, Connection } from "./connection";
import { Lease } from "./lease";
import type { Pool } from "./pool";

/**
 * A session's connection and the state of its transaction. It takes one batch at a time. These databases go on after a
 * failed statement, so it is this class that refuses the later ones, as PostgreSQL does.
 */
export class Transaction {
  #lease: Lease | undefined;
  #begun = false;
  #ended = false;
  #audit: Audit | undefined;
  #isAuditSent = false;
  #failure: { readonly error: unknown } | undefined;
  /** The user's code has returned to a savepoint of its own since a failure, so `recover` must not clear that. */
  #continuedAfterFailure = false;
  /** A statement has failed since the last return to a savepoint. */
  #isBlocked = false;
  /** The rollback belongs to the request's trace, also when a timer or a closed socket causes it. */
  readonly #release = bindToSpan(() => this.#lease?.release());

  constructor(
    private readonly route: Route<Pool>,
    private readonly options: SessionOptions,
  ) {
    this.#audit = options.audit;
  }

  setAudit(audit: Audit): void {
    this.#audit = audit;
    this.#isAuditSent = false;
  }

  /** `needsReset` says that the statements may change the connection in a way that a rollback does not undo. */
  send(batch: Batch, results: BatchResult[], needsReset = false): Promise<void> {
    const runs = !this.#isBlocked || (batch.afterFailure && this.#lease?.connection?.inTransaction);
    // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- it is what an earlier statement threw
    return runs ? this.#send(batch, results, needsReset) : Promise.reject(this.#failure?.error);
  }

  /** Sends the user's own return to a savepoint. Later statements run, but an earlier failure still fails the commit. */
  async rollBackTo(batch: Batch, results: BatchResult[]): Promise<void> {
    await this.#rollBackTo(batch, results);
    this.#continuedAfterFailure = this.#failure !== undefined;
  }

  async recover(savepoint: string): Promise<void> {
    if (this.options.mode === "single" && !this.#lease?.connection?.inTransaction) return;
    await this.#rollBackTo({ statements: [{ text: `ROLLBACK TO SAVEPOINT ${savepoint}`, values: [] }] }, []);
    if (!this.#continuedAfterFailure) this.#failure = undefined;
  }

  async #rollBackTo(batch: Batch, results: BatchResult[]): Promise<void> {
    const blocking = this.#isBlocked ? this.#failure : undefined;
    // Some failures, such as a deadlock, roll back the whole transaction, and the savepoint with it.
    if (blocking && !this.#lease?.connection?.inTransaction) throw blocking.error;
    await this.#send(batch, results, false).catch((error: unknown) => {
      throw blocking ? blocking.error : error;
    });
    this.#isBlocked = false;
    // On SQLite the audit's context is a row, which may have been rolled back too.
    this.#isAuditSent = false;
  }

  async commit(): Promise<void> {
    if (this.#failure && this.options.mode !== "single") throw this.#failure.error;
    const lease = this.#lease;
    const connection = lease?.connection;
    if (!connection || this.options.mode !== "write") return;
    if (connection.lost) throw unavailable(new Error("The connection broke before the commit."));
    await lease.commit(connection).catch((error: unknown) => {
      // Only a refusal from a database that is still connected proves that nothing was committed.
      throw error instanceof DatabaseError && !connection.lost
        ? this.#withCode(lease, connection, error)
        : outcomeUnknown(error);
    });
  }

  /** Reports that the request has given up on a commit, which must be left to finish. */
  reportUnanswered(): void {
    this.#lease?.pool.suspectConnections();
  }

  destroyConnection(): void {
    this.#lease?.connection?.destroy();
  }

  /** Undoes what is not committed, and gives the connection back. */
  async end(): Promise<void> {
    this.#ended = true;
    await this.#release();
  }

  /** Until the transaction has done something, a dead connection only causes a retry. */
  async #send(batch: Batch, results: BatchResult[], needsReset: boolean, retried = false): Promise<void> {
    this.#assertNotEnded();
    const { mode, replica = false } = this.options;
    const lease = (this.#lease ??= new Lease(this.route.pick(replica), mode));
    let { connection } = lease;
    try {
      if (!connection) {
        await lease.waiting;
        this.#assertNotEnded();
        ({ connection } = lease);
      }
      if (!connection) throw new Error("The pool gave no connection.");
      lease.needsReset ||= needsReset;
      const audit = this.#isAuditSent ? undefined : this.#audit;
      this.#isAuditSent = true;
      await lease.send(
        connection,
        this.#begun && !audit ? batch : { ...batch, audit, begin: this.#begun ? undefined : mode },
        results,
      );
      this.#begun = true;
    } catch (error) {
      this.#assertNotEnded();
      if (connection && (!connection.lost || error instanceof ReadLimitError))
        throw this.#fail(this.#withCode(lease, connection, error));
      const elsewhere = this.route.failed(lease.pool, error);
      const retries = connection ? this.#canRetry(connection, batch) && (elsewhere || !retried) : elsewhere;
      if (!retries) throw this.#fail(unavailable(error));
      this.#lease = undefined;
      this.#isAuditSent = false;
      results.length = 0;
      await lease.release();
      return this.#send(batch, results, needsReset, retried || !elsewhere);
    }
  }

  #assertNotEnded(): void {
    if (this.#ended) throw new Error("The session has ended.");
  }

  #canRetry(connection: Connection, { isUserSql }: Batch): boolean {
    if (this.#begun) return false;
    const { mode, replica } = this.options;
    // Outside a transaction, only a read is known to have changed nothing before its connection broke.
    if (mode === "single") return replica !== undefined && !isUserSql;
    return mode === "snapshot" || !connection.mayHaveWritten;
  }

  #withCode({ pool: { driver } }: Lease, connection: Connection, error: unknown): unknown {
    if (!(error instanceof DatabaseError)) return error;
    if (this.options.mode !== "write" || !driver.isReadOnly(error)) return driver.withCode(error) ?? error;
    // After a failover, only a new connection finds the new primary.
    connection.destroy();
    return unavailable(error, "takes no writes (it is a replica, or set to read-only)");
  }

  /** Remembers the first failure, which also stands for the refusals of the statements after it. */
  #fail(error: unknown): unknown {
    this.#begun = true;
    if (this.options.mode === "single") return error;
    this.#failure ??= { error };
    this.#isBlocked = true;
    return error;
  }
}
