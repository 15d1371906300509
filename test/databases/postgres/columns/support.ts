import { execFileSync } from "node:child_process";
import { createTestDatabase, onServer, serverUrl } from "../../../support/database";
import { filesIn } from "../../../support/folders";
import { describeSkipped } from "../../../support/parts";
import { useProject, type ProjectOptions } from "../../../support/project";
import { pullFrom } from "../../../tools/pull/support";

const ASK_SERVER = `
  const client = new (require("pg").Client)(process.env.TEST_DATABASE_URL);
  client.connect()
    .then(() => client.query(\`SELECT current_setting('server_version_num')::int / 10000 AS version,
      ARRAY(SELECT name::text FROM pg_available_extensions) AS extensions,
      EXISTS (SELECT FROM pg_collation WHERE collprovider = 'i') AS icu\`))
    .then(({ rows }) => console.log(JSON.stringify(rows[0])))
    .finally(() => client.end());`;
let server: { version: number; extensions: string[]; icu: boolean } | undefined;

/** `describe` for tests that need a version of PostgreSQL, an extension or ICU. Jest cannot wait here, so a child asks. */
export function onServerWith({ version = 0, extension = "plpgsql", icu = false }) {
  if (!serverUrl) return onServer;
  server ??= JSON.parse(execFileSync(process.execPath, ["-e", ASK_SERVER], { cwd: __dirname, encoding: "utf8" }));
  if (server!.version < version) return describeSkipped(`the server is older than PostgreSQL ${version}`);
  if (icu && !server!.icu) return describeSkipped("the server is built without ICU");
  return server!.extensions.includes(extension) ? describe : describeSkipped(`the server lacks ${extension}`);
}

/** Builds a database with `sql`, pulls it and serves the result. It needs a server. */
export function usePulled(sql: string, options: ProjectOptions = {}) {
  const source = {} as Awaited<ReturnType<typeof createTestDatabase>>;
  const p = useProject(async () => {
    Object.assign(source, await createTestDatabase());
    await source.sql(sql);
    await pullFrom(source);
    return { ...options, files: { ...filesIn(source.dir, "schema"), ...options.files }, db: source.url, sql: "SELECT" };
  });
  afterAll(() => source.close?.());
  return { p, source };
}

/** The ids of the rows of a list field that match a filter. */
export async function idsWhere(p, list: string, where: string) {
  return (await p.data(`{ rows: ${list}(where: ${where}) { id } }`)).rows.map(({ id }) => id);
}

/** The plan of an operation's last statement, on a database that scans a table only if it has no choice. */
export async function planOf(p, operation: string) {
  const { text, values } = (await p.statements(() => p.data(operation))).at(-1);
  const client = await p.database.pool.connect();
  try {
    await client.query("BEGIN; SET LOCAL enable_seqscan = off");
    return (await client.query(`EXPLAIN ${text}`, values)).rows.map((row) => row["QUERY PLAN"]).join("\n");
  } finally {
    await client.query("ROLLBACK");
    client.release();
  }
}

/** The ids on every page of a connection, read one row at a time. */
export async function pagedIds(p, connection: string, orderBy: string) {
  const query = `query ($after: String) { page: ${connection}(first: 1, after: $after, orderBy: ${orderBy}) {
    nodes { id } pageInfo { endCursor hasNextPage } } }`;
  const ids: unknown[] = [];
  for (let after, more = true; more && ids.length < 50;) {
    const { nodes, pageInfo } = (await p.data(query, { after })).page;
    ids.push(...nodes.map(({ id }) => id));
    [after, more] = [pageInfo.endCursor, pageInfo.hasNextPage];
  }
  return ids;
}
