import { existsSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import type { Database } from "../database/database";
import { inspectTables } from "../databases/postgres/write/inspect";
import { openDatabase } from "../database/open";
import { roundingWarnings } from "../migrate/rounding";
import { assertServable } from "../migrate/servable";
import type { Model } from "../model/model";
import type { Log } from "../server/log";
import { buildApi, type Api, type Blueprint } from "./api";
import type { Setup } from "./setup";

export interface OpenOptions {
  /** Starts the embedded database anew. */
  readonly reset?: boolean;
  /** Builds the tables, in place of following the model and seeding. */
  readonly prepareDatabase?: (database: Database, model: Model) => Promise<void>;
}

function connect({ dir, settings }: Setup, log: Log, reset = false): Promise<Database> {
  const { db: url, replicas, poolSize, prepare } = settings;
  const onNotice = (level: "warn" | "info", message: string) => log[level](message);
  return openDatabase({ url, dir, replicas, poolSize, prepare, reset, onNotice });
}

/** Opens the database, fits it to the model, and builds the API on it. The caller closes `api.database`. */
export async function openApi(blueprint: Blueprint, { reset, prepareDatabase }: OpenOptions = {}): Promise<Api> {
  let database = await connect(blueprint, blueprint.log, reset);
  if (database.kind === "embedded" && !reset && existsSync(unfinishedMark(blueprint))) {
    await database.close();
    database = await connect(blueprint, blueprint.log, true);
  }
  try {
    await prepareDatabase?.(database, blueprint.project.model);
    const api = await buildApi(blueprint, database);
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
  for (const warning of await roundingWarnings(project.model, database)) log.warn(warning);
}

async function checkTables(api: Api): Promise<void> {
  await assertServable(api.project.model, api.database);
  await readCatalog(api);
}

/** Tells the write path of the tables' defaults, and of what this role may do with them. */
async function readCatalog({ project, database, writers, log }: Api): Promise<void> {
  const { catalog, warnings } = await inspectTables(project.model, database);
  writers.useCatalog(catalog);
  for (const warning of warnings) log.warn(warning);
}

async function followAndSeed(api: Api): Promise<void> {
  const { database, project, dir, log } = api;
  const mark = unfinishedMark(api);
  const beforeCreate = () => writeFileSync(mark, "The database beside this file is not yet built and seeded.\n");
  const { followModel } = await import("../migrate/follow.js");
  const { created, notes } = await followModel(database, project.model, dir, { beforeCreate });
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
