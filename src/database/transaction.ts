import { DatabaseError } from "pg";
import type { Statement } from "../common/sql";
import type { SessionOptions } from "./database";
import { codeOf, outcomeUnknown, StalePlanError, takesNoWrites, unavailable, withCode } from "./failures";
import { Lease } from "./lease";
import type { Route } from "./route";
import { opening } from "./settings";

const COMMIT = [{ text: "COMMIT", values: [] }];
const READ_ONLY = "25006";
const IN_FAILED_TRANSACTION = "25P02";

/** Sends a statement. If it is the transaction's first, `first` holds those that must go before it. */
export type Send<T> = (lease: Lease, first: readonly Statement[]) => Promise<T>;

/** A session's hold on a connection, and what has happened on it. It takes one statement at a time. */
export class Transaction {
  #lease: Lease | undefined;
  #begun = false;
  #ended = false;
  #failure: { readonly error: unknown } | undefined;

  constructor(
    private readonly route: Route,
    private readonly options: SessionOptions,
  ) {}

  /** Until something has been done, a dead connection or a stale plan costs only another try. */
  async run<T>(send: Send<T>, retried = false): Promise<T> {
    const { mode, replica } = this.options;
    const lease = this.#lease ?? (await this.#acquire());
    this.#assertNotEnded();
    try {
      const result = await send(
        lease,
        this.#begun && mode !== "single" ? [] : opening(this.options, lease.connection.behindPooler),
      );
      this.#begun = true;
      return result;
    } catch (error) {
      this.#assertNotEnded();
      if (mode === "write" && codeOf(error) === READ_ONLY) {
        // After a failover, only a new connection finds the new primary.
        lease.connection.destroy();
        throw this.#fail(takesNoWrites(error));
      }
      const { lost } = lease.connection;
      // If BEGIN itself failed, later statements would each commit by themselves.
      if (mode !== "single" && !lease.inTransaction) lease.connection.destroy();
      const elsewhere = lost && this.route.failed(lease.source, error);
      // Outside a transaction, only a read is known to have changed nothing before its connection broke.
      const harmless = lost ? mode !== "single" || replica !== undefined : error instanceof StalePlanError;
      if (this.#begun || !harmless || (retried && !elsewhere)) throw this.#fail(lost ? unavailable(error) : error);
      this.#lease = undefined;
      await lease.release();
      return this.run(send, !elsewhere);
    }
  }

  /** Runs what must never be sent twice, since it may hold a COMMIT of its own. */
  async runOnce<T>(send: (lease: Lease) => Promise<T>): Promise<T> {
    await this.begin();
    return this.run(send);
  }

  begin(): Promise<Lease> {
    return this.run(async (lease, first) => {
      if (first.length > 0 && this.options.mode !== "single") await lease.exchange(first);
      return lease;
    });
  }

  /** After a rollback to a savepoint. */
  forgive(): void {
    this.#failure = undefined;
  }

  async commit(): Promise<void> {
    const lease = this.#lease;
    if (this.#failure && this.options.mode !== "single") throw this.#failure.error;
    if (!lease || this.options.mode !== "write") return;
    const { connection } = lease;
    if (connection.lost) throw unavailable(new Error("The connection broke before the commit."));
    await lease.exchange(COMMIT, false).catch((error: unknown) => {
      // Only a refusal from a server that lives on says that nothing was committed.
      throw error instanceof DatabaseError && !connection.lost ? withCode(error) : outcomeUnknown(error);
    });
  }

  hangUp(): void {
    this.#lease?.connection.destroy();
  }

  /** Undoes what is not committed, and gives the connection back. */
  async end(): Promise<void> {
    this.#ended = true;
    await this.#lease?.release();
  }

  #assertNotEnded(): void {
    if (this.#ended) throw new Error("The session has ended.");
  }

  async #acquire(): Promise<Lease> {
    this.#assertNotEnded();
    const source = this.route.pick(this.options.replica ?? false);
    try {
      this.#lease = new Lease(source, await source.connect());
    } catch (error) {
      if (this.route.failed(source, error)) return this.#acquire();
      throw this.#fail(unavailable(error));
    }
    // The session may have been cancelled while it waited.
    if (this.#ended) void this.#lease.release();
    return this.#lease;
  }

  /** Remembers the first failure, which also stands for PostgreSQL's refusals of the statements after it. */
  #fail(cause: unknown): unknown {
    if (this.#failure && codeOf(cause) === IN_FAILED_TRANSACTION) return this.#failure.error;
    const error = withCode(cause);
    this.#begun ||= this.#lease !== undefined;
    this.#failure ??= { error };
    return error;
  }
}
