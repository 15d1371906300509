// `migrate up`: applies the files that a database's ledger does not list yet.

import { SetupError } from "../../core/common/errors";
import type { Database } from "../database";
import { lateFiles } from "./branches";
import { assertHasMigrations, layoutFileOf, readMigrations, type Migration } from "./files";
import { displayName } from "./layout/layout";
import {
  StatementError,
  type Ledger,
  type MigrationDialect,
  type SchemaReader,
  type SchemaWriter,
} from "./schema-dialect";

const DEFAULT_LOCK_TIMEOUT_MS = 10_000;
const HOW_TO_RESUME =
  'Fix the data, or edit the file from that line on. Then "espalier migrate up" goes on from there.';

const OUT_OF_ORDER_HINT =
  "No migration was applied, since this database could end up unlike one that runs the files in order. " +
  'If the result is right in this order too, run "espalier migrate up --out-of-order".';

/** A project's folder and the database to migrate. */
export interface MigrationTarget {
  readonly dir: string;
  readonly dialect: MigrationDialect;
  readonly database: Database;
}

interface UpOptions extends MigrationTarget {
  /** How long a statement may wait for a table. */
  readonly lockTimeoutMs?: number;
  /** Applies a file even if a later one that changes the same column has run. */
  readonly outOfOrder?: boolean;
  readonly onProgress?: (message: string) => void;
  readonly onWarning?: (message: string) => void;
}

/** Stops at the first file that fails. Returns the paths of the files that this call applied or recorded. */
export async function migrateUp(options: UpOptions): Promise<{ applied: string[] }> {
  const { dir, dialect, database, onProgress } = options;
  assertHasMigrations(dir, dialect);
  const migrations = readMigrations(dir, dialect);
  const ledger = await dialect.read(database, (reader) => reader.readLedger());
  const changed = changedFiles(migrations, ledger);
  if (changed.length > 0) throw new SetupError([...changed, "No migration was applied."].join("\n"));

  const late = lateFiles(dialect, migrations, ledger);
  const clashes = options.outOfOrder ? [] : late.flatMap(({ clashes }) => clashes);
  if (clashes.length > 0) throw new SetupError([...clashes, OUT_OF_ORDER_HINT].join("\n"));
  for (const { warning } of late) options.onWarning?.(warning);

  const applied: string[] = [];
  for (const migration of migrations.filter(({ name }) => !ledger.has(name))) {
    const { path } = migration;
    const outcome = await applyMigration(options, migration);
    if (outcome === "skipped") continue;
    onProgress?.(outcome === "applied" ? `Applied ${path}.` : `Recorded ${path}, whose tables are there already.`);
    applied.push(path);
  }
  return { applied };
}

export function withMigrationLock<T>(options: UpOptions, work: (writer: SchemaWriter) => Promise<T>): Promise<T> {
  const { dialect, database, lockTimeoutMs = DEFAULT_LOCK_TIMEOUT_MS, onProgress } = options;
  const onWait = () => onProgress?.("Waiting for another migration of this database to finish.");
  const onRetry = () => onProgress?.("Other sessions are using the tables. Trying again.");
  return dialect.withLock(database, { lockTimeoutMs, onWait, onRetry }, work);
}

/**
 * A baseline whose tables exist is only `recorded`, and a file that another process applied first is `skipped`.
 * `afterRecord` runs in the transaction that records the file.
 */
export async function applyMigration(
  options: UpOptions,
  migration: Migration,
  afterRecord?: (writer: SchemaWriter) => Promise<void>,
): Promise<"applied" | "recorded" | "skipped"> {
  const { dialect, database } = options;
  // The embedded database has one connection, so it cannot hold the lock while a file runs outside the transaction. It
  // also has one process, so it needs no lock.
  const runsUnlocked = !migration.transactional && database.kind === "embedded" && !!dialect.runUnlocked;
  try {
    if (runsUnlocked) await dialect.runUnlocked?.(database, migration);
    return await withMigrationLock(options, async (writer) => {
      const ledger = await writer.openLedger();
      const [changed] = changedFiles([migration], ledger);
      if (changed) throw new SetupError(changed);
      if (ledger.has(migration.name)) return "skipped";
      const exists = await baselineExists(writer, migration);
      if (!exists && !runsUnlocked) await writer.runFile(migration);
      await writer.record(migration.name, exists ? null : migration.checksum);
      await afterRecord?.(writer);
      return exists ? "recorded" : "applied";
    });
  } catch (error) {
    throw error instanceof StatementError ? fileFailure(migration, error, layoutFileOf(dialect)) : error;
  }
}

function fileFailure(
  { path, transactional, layout, baseline }: Migration,
  { message, line, cause, resumeLine }: StatementError,
  layoutFile: string,
): SetupError {
  const place = line === undefined ? "at its end" : `on line ${line}`;
  if (resumeLine !== undefined) {
    const kept = `and the statements before line ${resumeLine} stay done, since this database cannot roll them back`;
    return new SetupError(`${path} failed ${place}, ${kept}:\n  ${message}\n${HOW_TO_RESUME}`, { cause });
  }
  const effect = transactional
    ? "and changed nothing"
    : "outside a transaction, so the statements before that line stay done";
  const howToRedo =
    "A file that has run nowhere can be edited. To write it anew from a changed model, delete it, " +
    `restore ${layoutFile} as it was before, and run "espalier migrate new".`;
  const hint = layout && baseline?.length === 0 ? `\n${howToRedo}` : "";
  return new SetupError(`${path} failed ${place}, ${effect}:\n  ${message}${hint}`, { cause });
}

export function hasChanged({ name, checksum }: Migration, ledger: Ledger): boolean {
  return (ledger.get(name) ?? checksum) !== checksum;
}

/** A message for each file that differs from the one that ran. */
export function changedFiles(migrations: readonly Migration[], ledger: Ledger): string[] {
  return migrations
    .filter((migration) => hasChanged(migration, ledger))
    .map(({ path }) => `${path} has changed since it ran. Restore it, and put the change in a new file.`);
}

/** Whether the file is a baseline, and the database has all that it creates. It fails if it has only a part. */
export async function baselineExists(reader: SchemaReader, { path, baseline = [] }: Migration): Promise<boolean> {
  if (baseline.length === 0) return false;
  const exists = await reader.exist(baseline);
  // A baseline skips the columns and enum values that exist, but it cannot skip a table.
  const hasSomeTable = baseline.some(({ kind }, index) => kind === "table" && exists[index]);
  // Where the tables exist, a missing function was dropped or changed since. The server reports any that a field needs.
  const missing = baseline.filter(({ kind }, index) => !exists[index] && !(hasSomeTable && kind === "function"));
  // A baseline without tables would run, and replace the functions that exist with their bodies as they were pulled.
  const wouldOverwrite =
    baseline.every(({ kind }) => kind !== "table") &&
    baseline.some(({ kind }, index) => kind === "function" && exists[index]);
  if (missing.length === 0 || !(hasSomeTable || wouldOverwrite)) return missing.length === 0;
  const names = missing.map((object) => displayName(object, object.part)).join(", ");
  throw new SetupError(
    `The database has only part of the baseline ${path}: it lacks ${names}. ` +
      "Create what is missing from the statements in that file.",
  );
}
