import { existsSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { roundingWarnings } from "../../engine/migrate/rounding";
import { assertServable } from "../../engine/migrate/servable";
import type { Model } from "../../core/model/model";
import type { Log } from "../../adapters/http/log";
import { buildApi, type Api, type LoadedProject } from "./api";
import type { Setup } from "./setup";
import type { PostgresDatabase } from "../../databases/postgres/connection/database";
import type { Database } from "../../engine/database";

export interface OpenOptions {
  /** Starts the embedded database anew. */
  readonly reset?: boolean;
  /** Builds the tables, in place of following the model and seeding. */
  readonly prepareDatabase?: (database: Database, model: Model) => Promise<void>;
}

function connect({ dir, settings, dialect }: Setup, log: Log, reset = false): Promise<Database> {
  const { db: url, replicas, poolSize, prepare } = settings;
  const onNotice = (level: "warn" | "info", message: string) => log[level](message);
  return dialect.connect({ url, dir, replicas, poolSize, prepare, reset, onNotice });
}

/** Opens the database, fits it to the model, and builds the API on it. The caller closes `api.database`. */
export async function openApi(loaded: LoadedProject, { reset, prepareDatabase }: OpenOptions = {}): Promise<Api> {
  let database = await connect(loaded, loaded.log, reset);
  if (database.kind === "embedded" && !reset && existsSync(unfinishedMark(loaded))) {
    await database.close();
    database = await connect(loaded, loaded.log, true);
  }
  try {
    await prepareDatabase?.(database, loaded.project.model);
    const api = await buildApi(loaded, database);
    await (prepareDatabase ? checkTables(api) : fitDatabase(api));
    return api;
  } catch (error) {
    await database.close();
    throw error;
  }
}

/** The embedded database follows the model, and is seeded when new. A server is only checked. */
export async function fitDatabase(api: Api): Promise<void> {
  const { database, project, log } = api;
  await (database.kind === "server" ? checkTables(api) : followAndSeed(api));
  for (const warning of await roundingWarnings(project.model, database as PostgresDatabase)) log.warn(warning);
}

async function checkTables(api: Api): Promise<void> {
  await assertServable(api.project.model, api.database as PostgresDatabase);
  await readCatalog(api);
}

/** Tells the write path of the tables' defaults, and of what this role may do with them. */
async function readCatalog({ store, log }: Api): Promise<void> {
  for (const warning of await store.inspect()) log.warn(warning);
}

async function followAndSeed(api: Api): Promise<void> {
  const { database, project, dir, log } = api;
  const mark = unfinishedMark(api);
  const beforeCreate = () => writeFileSync(mark, "The database beside this file is not yet built and seeded.\n");
  const { autoMigrate: followModel } = await import("../../engine/migrate/auto-migrate.js");
  const { created, notes } = await followModel(database as PostgresDatabase, project.model, dir, { beforeCreate });
  for (const note of notes) log.info(note);
  await readCatalog(api);
  if (!created) return;

  const { runSeed } = await import("./seed.js");
  if (await runSeed(dir, api.engine)) log.info("Ran seed.graphql on the new embedded database.");
  rmSync(mark, { force: true });
}

/**
 * While this file exists nobody has used the database, so one that was left half made can be thrown away. It lies in
 * the database's own folder, so that it never speaks of another, such as a restored backup.
 */
function unfinishedMark({ dir }: Setup): string {
  return path.join(dir, ".espalier", "database", "unfinished");
}
