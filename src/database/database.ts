import type { Pool, PoolClient } from "pg";
import type { Statement } from "../common/sql";

/** Cells in PostgreSQL's text form, in the order of the select list. */
export type Row = readonly (string | null)[];

/** A PostgreSQL server with its replicas, or the embedded one. */
export interface Database {
  readonly kind: "server" | "embedded";
  /** The primary's pool, for TypeORM. Dates, JSON and exact numbers come from it as text. */
  readonly pool: Pool;
  /** Takes no connection until the first statement. */
  session(options: SessionOptions): Session;
  /** Whether the primary answers. It never rejects, and does not wait for the pool. */
  ready(): Promise<boolean>;
  /** Cancels the sessions that are still open. */
  close(): Promise<void>;
}

/** Tells the operator of a change that no request reports, such as a replica that stopped answering. */
export type Notify = (level: "info" | "warn", message: string) => void;

export interface SessionOptions {
  /**
   * - `single`: no transaction, for one statement or for DDL that manages its own;
   * - `snapshot`: REPEATABLE READ, READ ONLY;
   * - `write`: READ COMMITTED.
   */
  readonly mode: "single" | "snapshot" | "write";
  /** Whether a read may go to a replica. Given at all, it marks a `single` statement as safe to send again. */
  readonly replica?: boolean;
  readonly audit?: Audit;
}

/** For audit triggers, as the transaction's `espalier.actor` and `espalier.request_id`. */
export interface Audit {
  readonly actor: string | null;
  readonly requestId: string;
}

export interface QueryOptions {
  /** False for text that will not come again. */
  readonly prepare?: boolean;
}

export interface StatementResult {
  readonly rows: Row[];
  /** The number of rows that it wrote or returned. */
  readonly count: number;
}

/** The results of the statements that ran, and the error of the next one, if it failed. */
export interface PipelineResult {
  readonly results: readonly StatementResult[];
  readonly failure?: { readonly error: unknown };
}

/** The part of a transaction that writes need. */
export interface Pipe {
  /** Several statements in one round trip. It never rejects. */
  pipeline(statements: readonly Statement[], options?: QueryOptions): Promise<PipelineResult>;
  /** Rolls back to `SAVEPOINT espalier`, which the caller has set, and forgives the failure since. */
  recover(): Promise<void>;
}

/**
 * One request's connection. Statements may be sent concurrently, and run in turn. A lost connection, a deadlock
 * and a cancellation reject with a coded `EspalierError`; all else with the driver's `DatabaseError`.
 */
export interface Session extends Pipe {
  query(statement: Statement, options?: QueryOptions): Promise<Row[]>;
  /** Several statements in one round trip, with the rows of each. Those after one that fails do not run. */
  batch(statements: readonly Statement[], options?: QueryOptions): Promise<Row[][]>;
  /** Changes what the statements from now on are audited as. If that fails, so do they. */
  setAudit(audit: Audit): void;
  /** Runs a script of several statements, without parameters. */
  script(text: string): Promise<void>;
  /** The same connection for TypeORM, with the transaction begun. It refuses statements once the session has ended. */
  client(): Promise<PoolClient>;
  /** Commits and releases. A transaction fails, rolled back, if any statement failed, even one whose error was caught. */
  commit(): Promise<void>;
  /** Rolls back and releases. It never fails, and does nothing after the session has ended. */
  rollback(): Promise<void>;
  /**
   * Stops the running statement, rolls back, and rejects waiting and later statements with `reason`. Once COMMIT
   * is on its way it is too late, and `commit` reports what happened.
   */
  cancel(reason: Error): void;
}
