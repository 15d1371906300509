import { createHash } from "node:crypto";
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { ApolloServer } from "@apollo/server";
import express from "express";
import { auditServer } from "graphql-http";
import { REQUEST } from "../../../src/adapters/apollo/request";
import { Shortcut } from "../../../src/adapters/apollo/shortcut";
import { useProject } from "../../support/project";
import { firstError, post, send } from "../../support/requests";

const p = useProject({
  schema: "type Item @entity { id: BigInt! @id(generated: false)  name: String  extra: JSON }",
  settings: { cors: ["https://shop.example"], limits: { bodyBytes: 100_000 } },
  seed: `INSERT INTO item VALUES (9007199254740992, 'even', NULL), (9007199254740993, 'odd', '{"n": 123456789012345678}')`,
});

const BY_ID = "query ($id: BigInt) { item(id: $id) { name extra } }";
const BY_ID_BODY = `{"query":"${BY_ID}","variables":{"id":9007199254740993}}`;
const ODD = /^{"data":{"item":{"name":"odd","extra":{"n": ?123456789012345678}}}}$/;
const PREFLIGHTED = { "apollo-require-preflight": "true" };
const get = (parameters, headers = PREFLIGHTED) => send(`${p.url}?${new URLSearchParams(parameters)}`, { headers });

describe("GraphQL over HTTP", () => {
  test("passes every MUST and SHOULD of the audit", async () => {
    const results = await auditServer({ url: p.url });
    expect(results.length).toBeGreaterThan(50);
    const failed = results.filter(({ name, status }) => status !== "ok" && !name.startsWith("MAY"));
    expect(failed.map(({ name }) => name)).toEqual([]);
  });

  test("keeps long numbers in a body, in the variables of a GET, and in the response", async () => {
    expect((await send(p.url, { body: BY_ID_BODY })).text).toMatch(ODD);
    expect((await get({ query: BY_ID, variables: '{"id":9007199254740993}' })).text).toMatch(ODD);
  });

  test("reads a body with a byte order mark, and one whose chunks split a character", async () => {
    const bytes = Buffer.from(
      '\uFEFF{"query":"{ __type(name: \\"é\\") { name } items(where: {name: {eq: \\"é\\"}}) { id } }"}',
    );
    const cut = bytes.indexOf("é") + 1;
    const { text } = await send(p.url, { body: [bytes.subarray(0, cut), bytes.subarray(cut)] });
    expect(JSON.parse(text)).toEqual({ data: { __type: null, items: [] } });
  });

  test.each([
    [400, /not valid JSON/, { body: '{"query":' }],
    [400, /not valid UTF-8/, { body: Buffer.from('{"query":"\xe9"}', "latin1") }],
    [400, /batching/, { body: '[{"query":"{ __typename }"}]' }],
    [400, /POST body missing/, { body: "null" }],
    [400, /no operation named "B"/, { body: '{"query":"query A { __typename }","operationName":"B"}' }],
    [400, /several operations/, { body: '{"query":"query A { __typename } query B { __typename }"}' }],
    [405, /only GET\/POST/, { method: "PUT", body: "{}" }],
    [413, /limits\.bodyBytes/, { body: " ".repeat(100_001) }],
    [413, /limits\.bodyBytes/, { body: Array(40).fill(" ".repeat(50_000)) }],
    [415, /UTF-8/, { body: "{}", headers: { "content-type": "application/json; charset=utf-16" } }],
    [415, /Content-Encoding/, { body: "{}", headers: { "content-encoding": "gzip" } }],
  ])("refuses with %i and %s", async (status, message, request) => {
    const response = await send(p.url, request);
    expect([response.status, firstError(response).message]).toEqual([status, expect.stringMatching(message)]);
  });

  test.each([
    ['{id: "one"}', "BAD_USER_INPUT", ["inputs", 0, "id"]],
    ['{id: {password: "s3cret"}}', "BAD_USER_INPUT", ["inputs", 0, "id"]],
    ['{id: 1, name: {password: "s3cret"}}', "GRAPHQL_VALIDATION_FAILED", ["inputs", 0, "name"]],
    ['[{id: 1, name: "s3cret"}]', "GRAPHQL_VALIDATION_FAILED", ["inputs", 0]],
  ])("points at the bad literal in %s, and quotes no object", async (input, code, inputPath) => {
    const error = await p.error(`mutation { createItems(inputs: [${input}]) { count } }`);
    expect(error).toMatchObject({ code, inputPath, message: expect.not.stringContaining("s3cret") });
  });

  test("runs nothing that a form or a link on another site could send", async () => {
    const query = "mutation { createItem(input: {id: 1}) { id } }";
    expect(firstError(await post(p.url, { query }, { "content-type": "text/plain" })).message).toMatch(/CSRF/);
    expect(firstError(await get({ query: "{ __typename }" }, {})).message).toMatch(/CSRF/);
    expect((await get({ query })).status).toBe(405);
    expect(await p.sql("SELECT id FROM item WHERE id = 1")).toEqual([]);
  });

  test("the shortcut serves successful requests for a cached document, and answers exactly as Apollo does", async () => {
    const query = "query A($id: BigInt) { item(id: $id) { name } } query B { __schema { queryType { name } } }";
    const bodies = [
      { operationName: "A", variables: { id: "9007199254740993" }, extensions: { client: "x" } },
      { operationName: "A", variables: { id: "one" } },
      { operationName: "A", variables: null },
      { operationName: "A", variables: [] },
      { operationName: "B" },
      { operationName: "B", extensions: "text" },
      { operationName: "B", extensions: { persistedQuery: { version: 1, sha256Hash: "wrong" } } },
      { operationName: 1 },
      { operationName: "C" },
      {},
    ];
    const accepted = ["*/*", "application/json", "application/graphql-response+json"];
    // Apollo still runs: the spy only counts the requests that reach it.
    const apollo = jest.spyOn(ApolloServer.prototype, "executeHTTPGraphQLRequest");
    const withoutApollo = [];
    let unseen = 0;
    await post(p.url, { query, operationName: "B" });
    for (const accept of [...accepted, "image/png"]) {
      for (const body of bodies) {
        const answer = async (text) => {
          const response = await post(p.url, { query: text, ...body }, { accept, "x-request-id": "same" });
          return { ...response, headers: { ...response.headers, date: undefined } };
        };
        apollo.mockClear();
        const first = await answer(`${query} # ${unseen++}`);
        expect(apollo).toHaveBeenCalledTimes(1);
        expect(await answer(query)).toEqual(first);
        if (apollo.mock.calls.length === 1) withoutApollo.push([accept, body]);
      }
    }
    apollo.mockRestore();
    const succeeding = [bodies[0], bodies[4]];
    expect(withoutApollo).toEqual(accepted.flatMap((accept) => succeeding.map((body) => [accept, body])));
  });

  test("a mutation that fails in the shortcut does not run again in Apollo", async () => {
    const remove = () => p.statements(() => p.error("mutation { deleteItem(id: 404) { id } }"));
    // One success teaches the shortcut this client's content type.
    await p.data("{ __typename }");
    const first = await remove();
    expect(first).not.toEqual([]);

    const { run } = Shortcut.prototype;
    let handedOver;
    const shortcut = jest.spyOn(Shortcut.prototype, "run").mockImplementation(async function (body, createContext) {
      const answer = await run.call(this, body, createContext);
      handedOver = { ...(await createContext())[REQUEST] };
      return answer;
    });
    expect(await remove().finally(() => shortcut.mockRestore())).toEqual(first);
    // The operation had already run when the shortcut handed the request to Apollo.
    expect(await handedOver.result).toMatchObject({ result: { errors: [{ extensions: { code: "NOT_FOUND" } }] } });
  });

  test("serves persisted queries", async () => {
    const query = "{ itemsAggregate { count } }";
    const extensions = { persistedQuery: { version: 1, sha256Hash: createHash("sha256").update(query).digest("hex") } };
    expect(firstError(await post(p.url, { extensions })).code).toBe("PERSISTED_QUERY_NOT_FOUND");
    await post(p.url, { query, extensions });
    expect((await get({ extensions: JSON.stringify(extensions) })).text).toBe(
      '{"data":{"itemsAggregate":{"count":2}}}',
    );
  });

  test("gives each request an id, or keeps the client's if it is well formed", async () => {
    const idFor = async (headers) => (await post(p.url, { query: "{ __typename }" }, headers)).headers["x-request-id"];
    expect(await idFor({ "x-request-id": "edge-17" })).toBe("edge-17");
    expect(await idFor({ "x-request-id": '"<odd>"' })).toMatch(/^[\da-f-]{36}$/);
    expect(await idFor({})).not.toBe(await idFor({}));
  });
});

describe("hosts and origins", () => {
  test.each([
    ["localhost:4000", 200],
    ["shop.localhost", 200],
    ["[::1]:80", 200],
    ["rebound.example", 403],
    ["localhost.rebound.example", 403],
    ["127.0.0.1.rebound.example:4000", 403],
  ])("with rules off, the Host %s gets %i", async (host, status) => {
    expect((await post(p.url, { query: "{ __typename }" }, { host })).status).toBe(status);
  });

  test("listen() rejects a malformed address instead of using the default", async () => {
    await expect(p.app.listen(8080)).rejects.toThrow("must be an object");
    await expect(p.app.listen({ port: "http" })).rejects.toThrow('The setting "port" is not valid');
  });

  test("with rules off, listen() rejects an address that is not local", async () => {
    await expect(p.app.listen({ host: "0.0.0.0", port: 0 })).rejects.toThrow("--allow-anonymous");
  });

  test("CORS allows only the configured origins", async () => {
    const preflight = (origin) =>
      send(p.url, { method: "OPTIONS", headers: { origin, "access-control-request-headers": "authorization" } });
    expect((await preflight("https://shop.example")).headers).toMatchObject({
      "access-control-allow-origin": "https://shop.example",
      "access-control-allow-headers": "authorization",
      vary: "Origin",
    });
    expect((await preflight("https://other.example")).headers).not.toHaveProperty("access-control-allow-origin");
    const refused = await send(p.url, { body: "{", headers: { origin: "https://shop.example" } });
    expect(refused.headers["access-control-allow-origin"]).toBe("https://shop.example");
  });
});

describe("the other paths", () => {
  const at = (pathname, headers = {}) => send(new URL(pathname, p.url), { headers });

  test("/healthz and /readyz answer, and unknown paths are 404", async () => {
    const paths = ["/healthz", "/readyz", "/", "/nothing", "/explorer/..%2f..%2fpackage.json"];
    expect(await Promise.all(paths.map(async (path) => (await at(path)).status))).toEqual([200, 200, 302, 404, 404]);
  });

  test("a browser gets Sandbox, without telemetry", async () => {
    const { text } = await at("/graphql", { accept: "text/html" });
    expect(text).toContain("EmbeddedSandbox");
    expect(text).toContain('"runTelemetry":false');
  });
});

describe("under Express", () => {
  let server, base;
  beforeAll(async () => {
    const keepRaw = (request, _, bytes) => (request.rawBody = bytes);
    server = express()
      .use("/plain", p.app.handler)
      .use("/parsed", express.json(), p.app.handler)
      .use("/kept", express.json({ verify: keepRaw }), p.app.handler)
      .use("/text", express.text({ type: "*/*" }), p.app.handler)
      .all("/v1/route", p.app.handler)
      .get("/plain/own", (_, response) => response.send("mine"))
      .listen(0, "127.0.0.1");
    await once(server, "listening");
    base = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  });
  afterAll(() => void server.close());

  test.each(["/plain", "/plain/graphql", "/kept", "/text", "/v1/route"])("%s is lossless", async (path) => {
    expect((await send(base + path, { body: BY_ID_BODY })).text).toMatch(ODD);
  });

  test("behind a JSON parser, a number that may have been rounded is refused", async () => {
    expect((await post(`${base}/parsed`, { query: BY_ID, variables: { id: "9007199254740993" } })).text).toMatch(ODD);
    const error = firstError(await send(`${base}/parsed`, { body: BY_ID_BODY }));
    expect(error).toEqual({ code: "BAD_USER_INPUT", message: expect.stringContaining("before the body parser") });
  });

  test("other paths are passed on to the next middleware", async () => {
    expect((await send(`${base}/plain/own`)).text).toBe("mine");
  });
});
