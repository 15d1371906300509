// This folder holds what MySQL, MariaDB and SQLite share: the session, the reader and the writer. None of the three can
// safely build a response in one statement, as PostgreSQL does, so this code sends plain statements and does the rest in
// JavaScript. This file describes their connections.

import { EspalierError } from "../../core/common/errors";
import type { Database, Session } from "../../engine/database";
import { withoutTypeormWrapper } from "../common/failures";
import type { DriverValue, Statement } from "./sql";

export type Product = "mysql" | "mariadb" | "sqlite";

/**
 * Cells in the order of the select list. Binary values are Buffers, and floating-point values are numbers.
 * - MySQL and MariaDB give integers of up to 32 bits as numbers, and all other values as strings.
 * - SQLite gives each value by the type that it is stored with, and an integer as a bigint.
 */
export type ResultRow = readonly DriverValue[];

export interface Connections extends Omit<Database<PortableSession>, "store"> {
  readonly product: Product;
  /** The most parameters that a statement can have. */
  readonly maxParameters: number;
  /** The most bytes that a statement and its parameters can have. */
  readonly maxStatementBytes: number;
}

export interface PortableDatabase extends Connections {
  store: Database<PortableSession>["store"];
}

export interface QueryOptions {
  /** False for text that will not come again. */
  readonly prepare?: boolean;
  /** The statement fails with a `ReadLimitError` once its cells, with those before it in a pipeline, exceed this. */
  readonly maxBytes?: number;
  /** Past `maxBytes`, the statement runs to its end if stopping it would cost the connection. */
  readonly keepConnection?: boolean;
  /** A warning of a changed value is no failure, for a write that the caller rolls back. */
  readonly ignoreWarnings?: boolean;
  /** A read that runs although the transaction has failed, to find out why. The transaction stays failed. */
  readonly afterFailure?: boolean;
}

export interface StatementResult {
  readonly rows: readonly ResultRow[];
  /** The number of rows that it returned, or else matched, whether or not it changed them. */
  readonly count: number;
  /** On MySQL and MariaDB the first key that an insert generated, and on SQLite the last. */
  readonly insertId?: bigint;
}

/** The results of the statements that ran, and the error of the next one, if it failed. */
export interface PipelineResult {
  readonly results: readonly StatementResult[];
  readonly failure?: { readonly error: unknown };
}

/**
 * A session that takes SQL. As on PostgreSQL, a statement that fails in a transaction fails all later ones, until a
 * rollback to a savepoint. A statement that the database answers with a warning of a changed value counts as failed.
 * A lock of MySQL's `GET_LOCK` ends with the session.
 */
export interface PortableSession extends Session {
  readonly product: Product;
  asSystem(): PortableSession;
  query(statement: Statement, options?: QueryOptions): Promise<StatementResult>;
  /** Several statements, in one round trip where the driver allows that. It stops at a failure, and never rejects. */
  pipeline(statements: readonly Statement[], options?: QueryOptions): Promise<PipelineResult>;
  /** Has `commit` send the statement first, once however often it is given. If it fails, so does the commit. */
  beforeCommit(statement: Statement): void;
  /** Rolls back to a savepoint that the caller has set, by default `espalier`, and clears the failure that came after it. */
  recover(savepoint?: string): Promise<void>;
  /** Runs one statement that the user or TypeORM wrote, or one of a migration. It also names the result's columns. */
  run(statement: Statement): Promise<StatementResult & { readonly columns: readonly string[] }>;
}

/** The database refused a statement. Other failures, such as a lost connection, are an `EspalierError`. */
export class DatabaseError extends Error {
  constructor(
    message: string,
    /** The driver's name for the error, such as `ER_DUP_ENTRY` or `SQLITE_CONSTRAINT_UNIQUE`. */
    readonly code: string,
    /** The number of the error on MySQL and MariaDB. */
    readonly errno?: number,
    readonly sqlState?: string,
  ) {
    super(message);
  }
}

/** A read stopped at a limit. `Store.classify` reports it as `limit` or `walkLimit`. */
export class ReadLimitError extends Error {
  constructor(readonly limit: "rows" | "responseBytes" | "walk") {
    super(`A read went past its limit on ${limit}.`);
  }
}

/** The `DatabaseError` that an error is, or that TypeORM has wrapped in it. */
export function driverErrorOf(error: unknown): DatabaseError | undefined {
  const cause = withoutTypeormWrapper(error);
  return cause instanceof DatabaseError ? cause : undefined;
}

/** A session wraps a deadlock or a timeout in an error with a code of Espalier's. */
export function databaseErrorOf(error: unknown): DatabaseError | undefined {
  const cause = error instanceof EspalierError ? error.cause : error;
  return cause instanceof DatabaseError ? cause : undefined;
}
