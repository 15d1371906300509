// This folder changes a database's structure. It turns the model into a layout (layout/), compares two layouts to get
// operations (diff/), and runs the `migrate` commands. This file is all that it needs of a kind of database.

import type { ColumnFormat, Field, QualifiedName, RowEvent, Search, SqlTemplate } from "../../core/model/model";
import type { Database } from "../database";
import type { CatalogFunction } from "../functions/catalog";
import type { Catalog, CatalogColumn, CatalogScope, CatalogTable, SelfLink } from "./catalog";
import type { CatalogView } from "./catalog-views";
import type { AuditedColumns, ColumnLayout, EnumLayout, Layout, TableLayout } from "./layout/layout";
import type { SchemaOperation } from "./operations";

export const DIALECT_NAMES = ["postgres", "mysql", "sqlite"] as const;
export type DialectName = (typeof DIALECT_NAMES)[number];

/** The part that a server needs at start-up. It is small, and loads the rest on demand. */
export interface SchemaDialect<D extends Database = Database> {
  /** Reads the columns of all the tables in one statement. */
  readColumns(database: D, tables: readonly QualifiedName[]): Promise<TableColumns[]>;
  /** The decimal places that a column keeps. Undefined for a type that holds neither exact numbers nor seconds. */
  decimalPlaces(format: ColumnFormat): number | undefined;
  loadMigrations(): Promise<MigrationDialect<D>>;
}

/** A table's columns by name, or undefined if the table does not exist. */
export type TableColumns =
  { get(name: string): { readonly type: string; readonly format?: ColumnFormat } | undefined } | undefined;

/** The part that the `migrate` commands, `pull` and the embedded database need. */
export interface MigrationDialect<D extends Database = Database> {
  /** It chooses the folder of the migrations, and marks their layout. */
  readonly name: DialectName;
  readonly syntax: LayoutSyntax;
  /**
   * Writes the SQL of all the operations, as a list of transactions of which none is empty. The dialect gets the whole
   * list so that it can merge operations, as into one statement for each table. It needs no connection.
   */
  render(change: SchemaChange): RenderedStep[][];
  /** Cuts a migration file into statements, which are the same whether a checkout ends its lines with LF or CRLF. */
  splitScript(text: string): Script;
  /** The columns that a file adds, alters, renames, drops or updates, as far as its text tells. */
  changedColumns(file: ScriptFile): ChangedColumn[];
  /** The parts of `layout` that these generated files, run in order, leave in another state. */
  findOverwritten(files: readonly ScriptFile[], layout: Layout): Overwritten;
  /** Runs `work` on one read-only snapshot. */
  read<T>(database: D, work: (reader: SchemaReader) => Promise<T>): Promise<T>;
  /**
   * Runs `work` while no other process migrates the database, in a transaction if DDL can be part of one. It commits if
   * `work` succeeds. If a file fails only because its tables are in use, it may roll back and call `work` again.
   */
  withLock<T>(database: D, options: LockOptions, work: (writer: SchemaWriter) => Promise<T>): Promise<T>;
  /** For an embedded database: runs a file with neither a transaction nor the lock, and rejects with a `StatementError`. */
  runUnlocked?(database: D, file: ScriptFile): Promise<void>;
}

export async function loadMigrationDialect(dialect: {
  loadSchema(): Promise<SchemaDialect>;
}): Promise<MigrationDialect> {
  return (await dialect.loadSchema()).loadMigrations();
}

/** A layout holds column types and expressions as the dialect's SQL. The engine makes and reads them only with these. */
export interface LayoutSyntax {
  /** The name of the table of audit records, for messages. */
  readonly auditLog: string;
  /** The table that `@idempotency` adds to a layout. Its model name is `IDEMPOTENCY_MODEL_NAME`. */
  readonly idempotencyTable: TableLayout;
  /** The table that the user's own subscriptions add. Its model name is `MESSAGES_MODEL_NAME`. */
  readonly messageTable: TableLayout;
  /** The schemas that a new database has already. */
  readonly builtInSchemas: readonly string[];
  /** Whether a NATIVE enum is a type of its own. If not, it changes through its columns, as other enums do. */
  readonly hasEnumTypes: boolean;
  /** Whether an index that is not unique has to cover all rows. It then serves the same queries, and is only larger. */
  readonly indexesAllRows?: boolean;
  /** Whether SET NULL can clear only some columns of a foreign key. If not, the key restricts, and the writer clears them. */
  readonly clearsSomeColumns?: boolean;
  /** Set if the database cannot defer a unique key, and so needs the column of layout/deferred-keys.ts. */
  readonly deferral?: { readonly columnType: string };

  columnType(field: Field): string;
  /** Whether the change log can name rows by the field. A database without such a log has no answer. */
  readonly canLog?: (field: Field) => boolean;
  /** The column that holds the words of a search. A database without `@search` has none. */
  searchColumn?(search: Search): Pick<ColumnLayout, "type" | "generated">;
  /** Whether the type of an enum's column admits only the enum's values, so that it needs no check for that. */
  typeLimitsValues?(type: string): boolean;
  /** The other checks that the field's column needs, where its type admits more than the field does. */
  columnChecks?(field: Field): readonly { readonly purpose: string; readonly sql: string }[];
  /** The default of the field's column: the one that the model states, or one for a key, a timestamp or a version. */
  columnDefault(field: Field, type: string): string | undefined;
  /** The type of a column that had `type`, once its enum has changed from `before` to `after`. */
  enumColumnType(type: string, before: EnumLayout, after: EnumLayout): string;
  isList(type: string): boolean;
  /** Whether a JSON field's column of this type counts as a JSON column, although other scalars have the type too. */
  standsForJson?(type: string): boolean;
  /** Whether `to` holds every value of `from` unchanged, so that no value needs checking. */
  widens(from: string, to: string): boolean;
  /** A choice that converting the column makes and that the user should hear of, such as "taking times as UTC". */
  conversionNote(before: ColumnLayout, after: ColumnLayout): string | undefined;
  /** Whether a column of the database has the expected type, or one that does as well if the column is adopted. */
  hasType(found: CatalogColumn, expected: ColumnLayout): boolean;

  /** SQL from the model, with its `{field}` references as unqualified columns. */
  expression(template: SqlTemplate): string;
  /** Whether the values need converting or checking for their new scalar, even if the type stays. */
  dependsOnScalar?(before: ColumnLayout, after: ColumnLayout): boolean;
  /** What the column of a stored `@computed` field is generated as, if that is more than its expression. */
  generated?(field: Field, expression: string): string;
  /** A condition that the column holds one of the values. With `list`, it applies to each item that is not null. */
  isOneOf(column: string, values: readonly string[], list?: boolean): string;
  /** A check that applies `expression` only to the rows that meet `condition`. */
  checkWhere(condition: string, expression: string): string;
  /** A check that the column is not null in the rows that meet `condition`. */
  requiredWhere(condition: string, column: string): string;
  /** The columns that an expression reads. It may list other names too, such as those of functions. */
  namesIn(expression: string): string[];
  renameColumns(expression: string, rename: (column: string) => string): string;
}

export interface SchemaChange {
  readonly operations: readonly SchemaOperation[];
  readonly before: Layout;
  readonly after: Layout;
}

export interface RenderedStep {
  /** The operations that `sql` carries out. */
  readonly operations: readonly SchemaOperation[];
  readonly sql: string;
  /** Later steps can use its result only once it is committed, which is why its transaction is not the last. */
  readonly mustCommit?: boolean;
}

export interface Script {
  readonly statements: readonly ScriptStatement[];
  /** The text after `--` of each comment between statements. */
  readonly comments: readonly string[];
}

export interface ScriptStatement {
  readonly sql: string;
  /** The line on which it starts, counted from 1. */
  readonly line: number;
  /** The data that follows the statement in the file, for one that loads rows. */
  readonly rows?: string;
  /** Set if the statement begins or ends a transaction. */
  readonly transactionControl?: "begin" | "commit" | "other";
}

export interface ScriptFile {
  /** The path from the project's folder, for messages. */
  readonly path: string;
  readonly transactional: boolean;
  readonly statements: readonly ScriptStatement[];
}

/** Without `column`, the whole table is renamed or dropped. */
export interface ChangedColumn {
  readonly table: QualifiedName;
  readonly column?: string;
}

export interface Overwritten {
  /** The `nameKey`s of the tables whose audit triggers are wrong. */
  readonly auditedTables: readonly string[];
  /** The same for the triggers that log changes. */
  readonly loggedTables?: readonly string[];
  /** The model names of the native enums whose values are missing or in another order. */
  readonly enums: readonly string[];
}

/** The database refused a statement of a migration. The message gives its reason, and a hint if there is one. */
export class StatementError extends Error {
  constructor(
    message: string,
    /** Undefined if the SQL is not from a file, or if a deferred constraint failed at the file's end. */
    readonly line: number | undefined,
    options: ErrorOptions,
    /** Set if the statements before this line stay done, and the next run of the file will start there. */
    readonly resumeLine?: number,
  ) {
    super(message, options);
  }
}

export interface LockOptions {
  /** How long a statement may wait for a table. Other statements queue behind it meanwhile. */
  readonly lockTimeoutMs: number;
  /** Called once, if another process holds the lock. */
  readonly onWait: () => void;
  /** Called once, if a file has to be tried again. */
  readonly onRetry: () => void;
}

/** The checksum of each file that the database has applied, by name. It is null if the file did not need to run. */
export type Ledger = ReadonlyMap<string, string | null>;

export interface SchemaReader {
  readCatalog(scope?: CatalogScope): Promise<Catalog>;
  readViews(catalog: Catalog): Promise<CatalogView[]>;
  /** Reads the functions and procedures of all schemas that users made. */
  readFunctions(): Promise<CatalogFunction[]>;
  /** Whether following the link from some row leads back to it. Undefined if that takes too long to tell, or fails. */
  hasCycle(link: SelfLink): Promise<boolean | undefined>;
  /** Whether some row has a value that reads as null: JSON's null, or a zero date. Undefined as for `hasCycle`. */
  holdsNull(table: QualifiedName, column: CatalogColumn): Promise<boolean | undefined>;
  readColumns(tables: readonly QualifiedName[]): Promise<TableColumns[]>;
  /** The ledger is empty if the database has none. */
  readLedger(): Promise<Ledger>;
  /** Reads what `storeLayout` stored. Undefined if that was never called. */
  readStoredLayout(): Promise<{ readonly text?: string } | undefined>;
  /** Whether each of the objects exists. */
  exist(objects: readonly BaselineObject[]): Promise<boolean[]>;
  /** Whether two expressions over a table's columns are the same, as values of `type`, however they are spelled. */
  sameExpression(table: QualifiedName, type: string, a: string, b: string): Promise<boolean>;
  /** Whether the table has all its audit triggers, and they record the expected columns. */
  isAudited(found: CatalogTable, expected: AuditedColumns): boolean;
  /** Only a database that can have `@jobs` has this. */
  jobsDrift?(events: readonly RowEvent[]): Promise<JobsDrift>;
  /** Where foreign keys fire no triggers: the `nameKey`s of the tables whose cascaded changes would go unrecorded. */
  unrecordedCascades?(catalog: Catalog, expected: Layout): ReadonlySet<string>;
  /** The statements that create some of this database's tables on an empty one. */
  dump(request: DumpRequest): Promise<Dump>;
}

/** Descriptions of the queue and the triggers that the database lacks, and of those made for another model. */
export interface JobsDrift {
  readonly missing: readonly string[];
  readonly outdated: readonly string[];
}

export interface SchemaWriter extends SchemaReader {
  /** Reads the ledger, and creates it if need be, so that a role that may not do so fails before any file runs. */
  openLedger(): Promise<Ledger>;
  record(name: string, checksum: string | null): Promise<void>;
  /** Keeps the text of a layout in the database, or removes the one that is there. */
  storeLayout(text: string | undefined): Promise<void>;
  /** Runs a file, outside the transaction if it asks for that. A failed statement rejects with a `StatementError`. */
  runFile(file: ScriptFile): Promise<void>;
  /** A failed step rejects with a `StatementError`. */
  runStep(step: RenderedStep): Promise<void>;
}

/**
 * A table, or the `part` of a table or of an enum type, that a baseline creates. A label is an enum's value.
 * The `part` of a function lists the types of its inputs.
 */
export interface BaselineObject extends QualifiedName {
  readonly kind: "table" | "column" | "constraint" | "label" | "function";
  readonly part?: string;
  /** Set if the label is in the type of this column of a table. */
  readonly column?: string;
}

/** Tables and views are named by their `id` in the catalog. */
export interface DumpRequest {
  readonly tables: readonly string[];
  /** The tables that earlier migrations create, each with the names of the columns and constraints to add to it. */
  readonly existing: ReadonlyMap<string, readonly string[]>;
  /** Those of them whose enum columns have gained values, each with the names of these columns. */
  readonly widened: ReadonlyMap<string, readonly string[]>;
  /** The schemas whose functions to create, even if no table needs them. */
  readonly schemas: readonly string[];
  /** The functions that the model has begun to call, in any schema. */
  readonly functions: readonly string[];
  /** The statements of the earlier baselines. */
  readonly earlier: readonly string[];
}

export interface Dump {
  /** Settings that must come before any other statement of the file. */
  readonly preamble: string;
  readonly statements: readonly string[];
  /** Descriptions of the objects that the statements need but do not create. */
  readonly missing: readonly string[];
  /** Descriptions of what else the original has, and may behave differently for. */
  readonly leftOut: readonly string[];
  /** The requested tables that an earlier baseline creates already, because its own objects need them. */
  readonly createdEarlier: readonly string[];
  /** The requested functions that the statements create, since no earlier baseline does. */
  readonly functions: readonly string[];
}
