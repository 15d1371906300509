import type { DataSource } from "typeorm";
import { buildApiSchema } from "../../core/api/schema";
import { RuleCache } from "../../engine/plan/rule-cache";
import { createDataSource } from "../../adapters/typeorm/data-source";
import { createEngine } from "../../engine/request/create-engine";
import type { Engine } from "../../engine/request/engine";
import { createCursorCipher } from "../../engine/plan/cursor-cipher";
import { loadProject, type Project } from "../project/load";
import type { Log } from "../../adapters/http/log";
import { createTokens, type Tokens } from "../../adapters/http/tokens";
import { readEncryptionKeys } from "../../core/values/encryption";
import { developmentSecret, hasKeys, hasRules } from "./access";
import type { Setup } from "./setup";
import type { Database, Store } from "../../engine/database";
import { managerFor } from "../../adapters/typeorm/manager";

export interface RunMode {
  readonly log: Log;
  /** For the project's own developer: internal errors show their cause, and rules get a secret if they have none. */
  readonly development?: boolean;
}

/** A project that is loaded and checked, but has no database yet. */
export interface LoadedProject extends Setup, RunMode {
  readonly project: Project;
  readonly rulesOn: boolean;
}

/** A project at work on a database, which it does not own. */
export interface Api extends LoadedProject {
  readonly database: Database;
  readonly store: Store;
  readonly dataSource: DataSource;
  readonly engine: Engine;
  readonly tokens: Tokens;
}

export function loadAndCheckProject(setup: Setup, mode: RunMode): LoadedProject {
  const { dir, env, settings, dialect } = setup;
  const project = loadProject(dir, {
    dialect,
    generated: "write",
    encryptionKeys: (model) => readEncryptionKeys(model, env),
  });
  const rulesOn = hasKeys(settings.auth) || hasRules(project);
  const needsSecret = mode.development && rulesOn && !hasKeys(settings.auth);
  const auth = needsSecret ? { ...settings.auth, secret: developmentSecret(dir) } : settings.auth;
  return { ...setup, ...mode, settings: { ...settings, auth }, project, rulesOn };
}

export async function buildApi(loaded: LoadedProject, database: Database): Promise<Api> {
  const { project, settings, rulesOn, log, development = false } = loaded;
  const { model, forms } = project;
  const store = database.store(model, forms);
  const dataSource = await createDataSource(project, database, store);
  const tokens = createTokens(settings.auth);
  const engine = createEngine({
    ...project,
    ...(settings.subgraph ? await asSubgraph(project) : {}),
    database,
    store,
    rules: new RuleCache(model, forms, settings.limits),
    openManager: (session, request) => managerFor(dataSource, session, request),
    limits: settings.limits,
    rulesOn,
    cursorCipher: settings.auth.secret === undefined ? undefined : createCursorCipher(settings.auth.secret),
    signToken: (content) => tokens.sign(content),
    onInternalError: (error, requestId) => log.error(error, requestId),
    exposeInternalErrors: development,
  });
  return { ...loaded, database, store, dataSource, engine, tokens };
}

async function asSubgraph(project: Project): Promise<Pick<Project, "schema" | "extensions">> {
  const { subgraphExtension } = await import("../../adapters/apollo/subgraph.js");
  const extensions = [...project.extensions, subgraphExtension(project)];
  return { extensions, schema: buildApiSchema({ model: project.model, forms: project.forms, extensions }) };
}
