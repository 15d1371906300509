import { randomBytes } from "node:crypto";
import { Client } from "pg";
import { openDatabase } from "../../src/databases/postgres/open";
import { statementChannel } from "../../src/databases/postgres/connection/session";
import { makeFolder, removeFolder } from "./folders";
import { describeSkipped } from "./parts";
import { cloneEmbedded } from "./template";
import type { PostgresDatabase } from "../../src/databases/postgres/connection/database";
import type { ConnectOptions } from "../../src/engine/dialect";

export { cloneEmbedded };

/** A PostgreSQL server on which the tests may create databases. Without it they run on the embedded one. */
export const serverUrl = process.env.TEST_DATABASE_URL || undefined;

/** `describe` for tests that need a server. */
export const onServer: (title: string, body: () => void) => void = serverUrl
  ? describe
  : describeSkipped("TEST_DATABASE_URL names no PostgreSQL server");

/** Runs SQL on a connection of its own. */
export async function sqlAt(url: string, text: string, values?: unknown[]) {
  const client = new Client(url);
  client.on("error", () => undefined);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

/** An empty database on the server, not yet connected to. */
export async function createServerDatabase(adminUrl = serverUrl) {
  if (!adminUrl) throw new Error("TEST_DATABASE_URL is not set.");
  const name = `espalier_test_${randomBytes(6).toString("hex")}`;
  await sqlAt(adminUrl, `CREATE DATABASE ${name} TEMPLATE template0`);
  const url = Object.assign(new URL(adminUrl), { pathname: name }).href;
  return { url, drop: async () => void (await sqlAt(adminUrl, `DROP DATABASE IF EXISTS ${name} WITH (FORCE)`)) };
}

/** A project folder and an empty database for it, neither opened: `url` is undefined for the embedded one. */
export async function createTestPlace(files: Record<string, string | Buffer> = {}, embedded = !serverUrl) {
  const dir = makeFolder(files);
  const server = embedded ? undefined : await createServerDatabase();
  if (embedded) cloneEmbedded(dir);
  return {
    dir,
    url: server?.url,
    async remove() {
      await server?.drop();
      removeFolder(dir);
    },
  };
}

/** Runs a statement, or without `values` a script, and gives the last result's rows as objects. */
export async function sqlOn(database: PostgresDatabase, text: string, values?: unknown[]) {
  const result = await database.pool.query(text, values);
  return [result].flat().at(-1)!.rows;
}

export type TestDatabase = Awaited<ReturnType<typeof createTestDatabase>>;

/** An open, empty `Database`, with its `dir`, its `url` (on a server) and `sql`. Its `close` also removes it. */
export async function createTestDatabase(options: Partial<ConnectOptions> & { embedded?: boolean } = {}) {
  const { dir, url, remove } = await createTestPlace({}, options.embedded);
  const database = await openDatabase({ dir, url, ...options });
  return {
    ...database,
    dir,
    url,
    sql: (text: string, values?: unknown[]) => sqlOn(database, text, values),
    async close() {
      await database.close();
      await remove();
    },
  };
}

/** The statements that sessions send while `work` runs, without BEGIN, COMMIT and the settings. */
export async function recordStatements(work: () => unknown) {
  const statements: { text: string; values: (string | null)[] }[] = [];
  const record = (statement) => void statements.push(statement);
  statementChannel.subscribe(record);
  try {
    await work();
  } finally {
    statementChannel.unsubscribe(record);
  }
  return statements;
}
