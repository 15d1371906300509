import { existsSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { loadMigrationDialect } from "../../engine/migrate/schema-dialect";
import { assertServable, checkTables, type TableCheck } from "../../engine/migrate/startup";
import type { Model } from "../../core/model/model";
import type { Log } from "../../adapters/http/log";
import { connectApp, type ConnectedApp } from "./connect";
import type { LoadedApp } from "./load";
import type { AppConfig } from "./config";
import type { Database } from "../../engine/database";

export interface OpenOptions {
  /** Starts the embedded database anew. */
  readonly reset?: boolean;
  /** Creates a SQLite file that is missing. */
  readonly create?: boolean;
  /** Builds the tables, in place of auto-migration and seeding. */
  readonly prepareDatabase?: (database: Database, model: Model) => Promise<void>;
}

function connect({ dir, settings, dialect }: AppConfig, log: Log, { reset, create }: OpenOptions): Promise<Database> {
  const { db: url, replicas, poolSize, prepare } = settings;
  const onNotice = (level: "warn" | "info", message: string) => log[level](message);
  return dialect.connect({ url, dir, replicas, poolSize, prepare, reset, create, onNotice });
}

/** Opens the database, builds the API on it, and prepares its tables. The caller closes `app.database`. */
export async function openApp(loaded: LoadedApp, options: OpenOptions = {}): Promise<ConnectedApp> {
  const { reset, prepareDatabase } = options;
  let database = await connect(loaded, loaded.log, options);
  const marker = unfinishedMarker(loaded);
  if (marker !== undefined && !reset && existsSync(marker)) {
    await database.close();
    database = await connect(loaded, loaded.log, { reset: true });
  }
  try {
    await prepareDatabase?.(database, loaded.project.model);
    const app = await connectApp(loaded, database);
    await (prepareDatabase ? checkExistingTables(app) : prepareTables(app));
    return app;
  } catch (error) {
    await database.close();
    throw error;
  }
}

/** Migrates the embedded database to the model, and seeds it if it is new. A server is only checked. */
export async function prepareTables(app: ConnectedApp): Promise<void> {
  const { warnings } = await (app.database.kind === "server" ? checkExistingTables(app) : migrateAndSeed(app));
  for (const warning of warnings) app.log.warn(warning);
}

async function checkExistingTables(app: ConnectedApp): Promise<TableCheck> {
  const check = await checkTables(app.project.model, app.dialect, app.database);
  assertServable(check);
  await inspectTables(app);
  await app.subscriptions?.topics.check();
  return check;
}

/** Lets the store learn the tables' defaults, and what this role may do with them. Writes depend on both. */
async function inspectTables({ store, log }: ConnectedApp): Promise<void> {
  for (const warning of await store.inspect()) log.warn(warning);
}

async function migrateAndSeed(app: ConnectedApp): Promise<TableCheck> {
  const { database, dir, log } = app;
  const { model } = app.project;
  const marker = unfinishedMarker(app);
  const beforeCreate = () => {
    if (marker !== undefined) writeFileSync(marker, "The database beside this file is not yet built and seeded.\n");
  };
  const { autoMigrate } = await import("../../engine/migrate/auto-migrate.js");
  const dialect = await loadMigrationDialect(app.dialect);
  const { created, notes } = await autoMigrate({ dir, dialect, database, model, beforeCreate });
  for (const note of notes) log.info(note);
  await inspectTables(app);
  if (created) {
    const { runSeed } = await import("./seed.js");
    if (await runSeed(dir, app.engine)) log.info("Ran seed.graphql on the new embedded database.");
    if (marker !== undefined) rmSync(marker, { force: true });
  }
  return checkTables(model, app.dialect, database);
}

/** Whether the project has an embedded database that was built and seeded. */
export function hasEmbeddedDatabase({ dir }: AppConfig): boolean {
  const marker = markerIn(dir);
  return existsSync(path.dirname(marker)) && !existsSync(marker);
}

/**
 * While this file exists, the database is not yet built and seeded, so nobody has used it and it can be discarded. The
 * file lies in the database's folder so that it never applies to another database, such as a restored backup.
 * Only the project's own embedded database has one.
 */
function unfinishedMarker({ dir, settings }: AppConfig): string | undefined {
  return settings.db === undefined ? markerIn(dir) : undefined;
}

function markerIn(dir: string): string {
  return path.join(dir, ".espalier", "database", "unfinished");
}
