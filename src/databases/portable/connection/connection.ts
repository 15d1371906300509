// This folder holds the pool and the session of MySQL, MariaDB and SQLite. This file is what they need of a driver.

import type { Attributes } from "@opentelemetry/api";
import type { EspalierError } from "../../../core/common/errors";
import type { Audit, SessionOptions } from "../../../engine/database";
import type { DatabaseError, Product, QueryOptions, ResultRow, StatementResult } from "../database";
import type { Statement } from "../sql";

export type Mode = SessionOptions["mode"];

/** Statements that run in order, until one fails. */
export interface Batch extends QueryOptions {
  readonly statements: readonly Statement[];
  /** Set for a session's first batch. Without an `audit`, the audit triggers are then told of no request. */
  readonly begin?: Mode;
  /** Set if the audit triggers have yet to be told of it. */
  readonly audit?: Audit;
  /** The user wrote the statements: their results name the columns, and their warnings are the user's concern. */
  readonly isUserSql?: boolean;
  /** Sees each row as it arrives. A row for which it gives false is dropped. */
  readonly admit?: (row: ResultRow) => boolean;
}

export interface BatchResult extends StatementResult {
  readonly columns?: readonly string[];
}

/** One connection. It is given one task at a time, and rejects with a `DatabaseError` for what the database refuses. */
export interface Connection {
  /** It has broken or been closed. */
  readonly lost: boolean;
  /** Resolves once it is lost, and has let go of all that it held on this machine. */
  readonly ended: Promise<void>;
  /** The mode that it can begin at the least cost. */
  readonly mode: Mode | undefined;
  /** False while nothing that the session has sent could outlast the loss of the connection. */
  readonly mayHaveWritten: boolean;
  readonly inTransaction: boolean;
  /** Whether `release` has anything to do. */
  readonly needsRelease: boolean;
  /** Adds the result of each statement to `results`. */
  send(batch: Batch, results: BatchResult[]): Promise<void>;
  commit(): Promise<void>;
  /** Rolls back, and gives up any lock. With `reset`, it also forgets all settings, and may end for that. */
  release(reset: boolean): Promise<void>;
  /** Stops the running statement, and ends the connection. It never rejects. */
  stop(): Promise<void>;
  /** Ends an idle connection in good order. */
  close(): void;
  /** Ends the connection at once, which fails the running statement. */
  destroy(): void;
  /** Whether the server answers promptly. If not, the connection ends. One without a network needs none. */
  ping?(): Promise<boolean>;
}

/** One database that connections can be made to. */
export interface Driver {
  readonly product: Product;
  /** The system and the address, for spans. */
  readonly attributes: Attributes;
  /** Whether the database takes only one write transaction at a time. */
  readonly hasOneWriter: boolean;
  /** How long a connection that is not the last may be idle. By default there is no limit. */
  readonly maxIdleMs?: number;
  connect(): Promise<Connection>;
  /** Gives a code to a failure that says nothing about the statement itself. */
  withCode(error: DatabaseError): EspalierError | undefined;
  /** Whether the error means that the database takes no writes. */
  isReadOnly(error: DatabaseError): boolean;
}

/** The size of a row for `maxBytes`. A text counts by its characters, which are never more than its bytes. */
export function sizeOf(row: readonly unknown[]): number {
  let size = 0;
  for (const cell of row) size += typeof cell === "string" || Buffer.isBuffer(cell) ? cell.length : 1;
  return size;
}
