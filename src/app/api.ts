import type { DataSource } from "typeorm";
import { buildApiSchema } from "../api/schema";
import type { Database } from "../database/database";
import { PostgresWriters } from "../databases/postgres/write/writer";
import { RuleCache } from "../plan/rule-cache";
import { createDataSource } from "../adapters/typeorm/data-source";
import { createEngine } from "../execute/create-engine";
import type { Engine } from "../execute/engine";
import { createCursorCipher } from "../plan/cursor-cipher";
import { loadProject, type Project } from "../project/load";
import type { Log } from "../server/log";
import { createTokens, type Tokens } from "../server/tokens";
import { readEncryptionKeys } from "../values/encryption";
import { developmentSecret, hasKeys, hasRules } from "./access";
import type { Setup } from "./setup";

export interface Manner {
  readonly log: Log;
  /** For the project's own developer: internal errors show their cause, and rules get a secret if they have none. */
  readonly development?: boolean;
}

/** A project that is loaded and checked, but has no database yet. */
export interface Blueprint extends Setup, Manner {
  readonly project: Project;
  readonly rulesOn: boolean;
}

/** A project at work on a database, which it does not own. */
export interface Api extends Blueprint {
  readonly database: Database;
  readonly writers: PostgresWriters;
  readonly dataSource: DataSource;
  readonly engine: Engine;
  readonly tokens: Tokens;
}

export function loadBlueprint(setup: Setup, manner: Manner): Blueprint {
  const { dir, env, settings } = setup;
  const project = loadProject(dir, { generated: "write", encryptionKeys: (model) => readEncryptionKeys(model, env) });
  const rulesOn = hasKeys(settings.auth) || hasRules(project);
  const needsSecret = manner.development && rulesOn && !hasKeys(settings.auth);
  const auth = needsSecret ? { ...settings.auth, secret: developmentSecret(dir) } : settings.auth;
  return { ...setup, ...manner, settings: { ...settings, auth }, project, rulesOn };
}

export async function buildApi(blueprint: Blueprint, database: Database): Promise<Api> {
  const { project, settings, rulesOn, log, development = false } = blueprint;
  const { model, forms } = project;
  const writers = new PostgresWriters(model, forms);
  const dataSource = await createDataSource({ ...project, writerOn: (pipe) => writers.on(pipe) }, database);
  const tokens = createTokens(settings.auth);
  const engine = createEngine({
    ...project,
    ...(settings.subgraph ? await asSubgraph(project) : {}),
    database,
    writers,
    rules: new RuleCache(model, forms, settings.limits),
    dataSource,
    limits: settings.limits,
    rulesOn,
    cursorCipher: settings.auth.secret === undefined ? undefined : createCursorCipher(settings.auth.secret),
    signToken: (content) => tokens.sign(content),
    onInternalError: (error, requestId) => log.error(error, requestId),
    exposeInternalErrors: development,
  });
  return { ...blueprint, database, writers, dataSource, engine, tokens };
}

async function asSubgraph(project: Project): Promise<Pick<Project, "schema" | "extensions">> {
  const { subgraphExtension } = await import("../server/subgraph.js");
  const extensions = [...project.extensions, subgraphExtension(project)];
  return { extensions, schema: buildApiSchema({ model: project.model, forms: project.forms, extensions }) };
}
