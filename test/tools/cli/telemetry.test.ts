import path from "node:path";
import { byDialect, testDialect } from "../../support/dialects";
import { runCli, startServer } from "../../support/cli";
import { ROOT, writeFiles } from "../../support/folders";
import { scrape } from "../../support/metrics";
import { useProject } from "../../support/project";

const schema = "type Tag @entity { id: Int!  name: String! }  extend type Query { broken: Int }";
const load = (name) => `require(${JSON.stringify(path.join(ROOT, "node_modules", name))})`;

/** The batch is never due, so only the flush before the exit can print these spans. */
const SDK = `
  const { NodeTracerProvider, BatchSpanProcessor } = ${load("@opentelemetry/sdk-trace-node")};
  const print = (span) => console.log(JSON.stringify({
    name: span.name, ...span.spanContext(), parent: span.parentSpanContext?.spanId, attributes: span.attributes,
  }));
  const exporter = { export: (spans, done) => (spans.forEach(print), done({ code: 0 })), shutdown: async () => {} };
  const provider = new NodeTracerProvider({ spanProcessors: [new BatchSpanProcessor(exporter, { scheduledDelayMillis: 1e6 })] });`;

const p = useProject({
  schema,
  files: {
    "resolvers/own.ts": `export const resolvers = { Query: {
      async broken(_, __, ctx) { await ctx.manager.query("SELECT id FROM tag"); throw new Error("It broke."); },
    } };`,
    "with-http.cjs": `${SDK}
      provider.register();
      new (${load("@opentelemetry/instrumentation-http")}.HttpInstrumentation)();`,
    "old-api.mjs": `
      import { createRequire } from "node:module";
      const require = createRequire(import.meta.url);
      ${SDK}
      const api = ${load("opentelemetry-api-1.4")};
      api.trace.setGlobalTracerProvider(provider);`,
    "list-modules.cjs": `process.on("exit", () => console.log(Object.keys(require.cache).join("\\n")));`,
  },
});
beforeAll(async () => {
  await p.app.close();
  writeFiles(p.dir, { ".env": `DATABASE_URL=${p.databaseUrl ?? ""}` });
});

const jsonLines = (text) => text.split("\n").flatMap((line) => (line.startsWith("{") ? JSON.parse(line) : []));

test("serve has one trace from the HTTP instrumentation to each statement, names it in its log, and exports it before it exits", async () => {
  const [traceId, caller] = ["4bf92f3577b34da6a3ce929d0e0e4736", "00f067aa0ba902b7"];
  const server = await startServer(["serve", "--metrics-port", "0"], { dir: p.dir, node: ["-r", "./with-http.cjs"] });
  try {
    await server.error(
      "query Both { tags { id } broken }",
      {},
      { headers: { traceparent: `00-${traceId}-${caller}-01` } },
    );
    const [, url] = await server.waitFor("stderr", /The metrics are at ([^"]+)/);
    const { value } = await scrape(url);
    expect(value("requests_total", { operation: "Both", code: "INTERNAL_SERVER_ERROR" })).toBe(1);
    expect(value("pool_connections_limit", { pool: "primary" })).toBe(p.databaseUrl ? 10 : 1);
  } finally {
    await server.stop();
  }
  const { status, stdout, stderr } = await server.exited;
  const spans = jsonLines(stdout).filter((span) => span.traceId === traceId);
  const pathOf = ({ name, parent }) =>
    parent === caller ? name : `${pathOf(spans.find(({ spanId }) => spanId === parent))} > ${name}`;
  expect(spans.map(pathOf).sort()).toEqual([
    "POST",
    "POST > query",
    // On the other databases, a transaction begins without a statement of its own.
    ...byDialect({ postgres: ["POST > query > BEGIN"], others: [] }),
    "POST > query > Query.broken",
    "POST > query > Query.broken > SELECT tag",
    "POST > query > ROLLBACK",
    "POST > query > SELECT tag",
  ]);
  const named = (name) => spans.find((span) => span.name === name);
  expect("server.address" in named("ROLLBACK").attributes).toBe(
    p.databaseUrl !== undefined && testDialect !== "sqlite",
  );
  const logged = jsonLines(stderr).filter(
    (entry) => entry.trace_id === traceId && entry.span_id === named("query").spanId,
  );
  expect([status, ...logged.map(({ msg }) => msg)]).toEqual([0, "internal error", "request"]);
});

test("dev keeps its metrics and its traces across a reload, with an SDK on an older copy of the API", async () => {
  const dev = await startServer(["dev", "--metrics-port", "0"], { dir: p.dir, node: ["--import", "./old-api.mjs"] });
  try {
    const [, url] = await dev.waitFor("stderr", /The metrics are at (\S+)/);
    await dev.data("query Tags { tags { id } }");
    writeFiles(p.dir, {
      "espalier.config.ts": "export default { limits: { queue: 7 }, metrics: { host: 'localhost' } };",
    });
    await dev.waitFor("stderr", /"metrics" has changed[^]*Reloaded in/);
    for (let n = 0; n < 2; n++) await dev.data("query Tags { tags { id } }");
    const { value } = await scrape(url);
    expect([value("requests_total", { operation: "Tags" }), value("requests_queued_limit")]).toEqual([3, 7]);
    expect(value("cache_hits_total", { cache: "documents" })).toBe(1);
  } finally {
    await dev.stop();
  }
  const spans = jsonLines((await dev.exited).stdout);
  expect(spans.map(({ name }) => name)).toEqual(Array(3).fill(["SELECT tag", "query"]).flat());
  expect(spans[4].parent).toBe(spans[5].spanId);
});

test("serve loads nothing of the features and databases that it does not use", async () => {
  const server = await startServer(["serve"], { dir: p.dir, node: ["-r", "./list-modules.cjs"] });
  await server.run("{ tags { id } broken }");
  const { stdout, stderr } = await server.stop();
  expect(stdout + stderr).not.toContain("trace_id");

  const isLoaded = (part: string) => stdout.includes(path.normalize(`/${part}`));
  const unused = [
    ...["@opentelemetry", "prom-client", "pg-boss", "ws", "jose", "rate-limiter-flexible", "chokidar"].map(
      (name) => `node_modules/${name}/`,
    ),
    ...["adapters/prometheus/", "adapters/streams/", "adapters/studio/", "adapters/apollo/subgraph.js"],
    ...["engine/live/live-queries.js", "engine/jobs/worker.js", "engine/subscriptions/topics.js", "engine/data/"],
    ...["tools/pull/", "tools/files/", "engine/migrate/new.js"],
    // The embedded database migrates itself.
    ...(p.databaseUrl ? ["databases/postgres/embedded/", "engine/migrate/diff.js", "engine/migrate/up.js"] : []),
  ];
  expect(unused.filter(isLoaded)).toEqual([]);
  const dialects = ["postgres", "mysql", "sqlite"];
  expect(dialects.filter((name) => isLoaded(`databases/${name}/open.js`))).toEqual([testDialect]);
  const drivers = ["pg", "mysql2"].filter((name) => isLoaded(`node_modules/${name}/`));
  expect(drivers).toEqual(byDialect({ postgres: ["pg"], mysql: ["mysql2"], sqlite: [] }));
});

test("a bad --metrics-port is a usage error", async () => {
  const { status, stderr } = await runCli(["serve", "--metrics-port", "x"], { dir: p.dir });
  expect([status, stderr]).toEqual([2, expect.stringContaining("--metrics-port must be a whole number")]);
});
