// The engine runs requests and migrations. It holds no SQL: it makes plans, and a dialect runs them on its database.

import type { DatabaseTypes } from "../core/model/database-types";
import type { DataDialect } from "./data/data-dialect";
import type { Database } from "./database";
import type { DialectName, SchemaDialect } from "./migrate/schema-dialect";

/** All that Espalier knows of one kind of database. */
export interface Dialect<D extends Database = Database> {
  readonly name: DialectName;
  /** The schemes of the URLs that name such a database, without the colon. */
  readonly urlSchemes: readonly string[];
  /** Its column types, and how each scalar is stored in them. A model is built for these, without a connection. */
  readonly types: DatabaseTypes;
  /** Fails with a `SetupError` unless the database answers. */
  connect(options: ConnectOptions): Promise<D>;
  /** Only where a database is a file. Builds the file that `url` names, unless it exists, and tells whether it did. */
  buildMissing?(url: string, dir: string, build: (draftUrl: string) => Promise<void>): Promise<boolean>;
  /** What the log may say about one of the driver's errors, without any stored value. Other errors give undefined. */
  describeError(error: Error): object | undefined;
  /** Loads the code for migrations and introspection, most of which a running server does not need. */
  loadSchema(): Promise<SchemaDialect<D>>;
  /** Loads the code for `copy` and `sql`. */
  loadData(): Promise<DataDialect<D>>;
}

export interface ConnectOptions {
  /** Without a URL, the database is the embedded one. */
  readonly url?: string;
  /** The project's folder. */
  readonly dir: string;
  readonly replicas?: readonly string[];
  /** The number of connections to the primary, and to each replica. */
  readonly poolSize?: number;
  /** Whether to prepare statements. By default they are, wherever no connection pooler is in between. */
  readonly prepare?: boolean;
  /** Creates a SQLite file that is missing. */
  readonly create?: boolean;
  /** Starts the embedded database anew. */
  readonly reset?: boolean;
  readonly onNotice?: Notify;
}

/** Tells the operator of a change that no request reports, such as a replica that stopped answering. */
export type Notify = (level: "info" | "warn", message: string) => void;
