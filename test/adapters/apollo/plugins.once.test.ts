import { once } from "node:events";
import { createServer } from "node:http";
import { GraphQLError } from "graphql";
import { EspalierError } from "../../../src/core/common/errors";
import { useProject } from "../../support/project";
import { firstError, gate, post } from "../../support/requests";

let events: string[] = [];
let times: { executionDidStart: number; firstField?: number };
const documents = new Set();
let hold: { reached: ReturnType<typeof gate>; release: ReturnType<typeof gate> };

const plugin = {
  async serverWillStart() {
    return { serverWillStop: async () => void events.push("stopped") };
  },
  async requestDidStart() {
    return {
      parsingDidStart: async () => void events.push("parse"),
      validationDidStart: async () => void events.push("validate"),
      async didResolveOperation({ operationName, document }) {
        if (operationName === "Same") documents.add(document);
        if (operationName === "Banned")
          throw new GraphQLError("No.", { extensions: { code: "BANNED", http: { status: 429 } } });
      },
      async executionDidStart() {
        times = { executionDidStart: performance.now() };
        return {
          willResolveField({ info }) {
            times.firstField ??= performance.now();
            return () => events.push(`${info.parentType.name}.${info.fieldName}`);
          },
          executionDidEnd: async () => void events.push("executed"),
        };
      },
      didEncounterErrors: async ({ errors }) => void events.push(`error ${errors[0].extensions.code}`),
      async willSendResponse({ response: { body, http }, contextValue }) {
        if (body.singleResult.data?.items)
          body.singleResult.extensions = { items: body.singleResult.data.items.length };
        http.headers.set("x-shop", contextValue.shop ?? "");
      },
    };
  },
};

async function context({ headers }) {
  if (headers["x-shop"] === "closed") throw new EspalierError("FORBIDDEN", "That shop is closed.");
  if (headers["x-shop"] === "broken") throw new Error("a detail only for the log");
  if (headers["x-shop"] === "stuck") await new Promise(() => undefined);
  return { shop: headers["x-shop"], hold, viewer: { id: "forged", roles: [], claims: {} } };
}

const p = useProject({
  expectedLogs: [/^a detail only for the log$/],
  schema: `
    type Item @entity { id: Int!  name: String!  nap: String @computed(sql: "pg_sleep(0.05 + 0 * {id})::text") }
    extend type Query { shop: String  viewerId: String  held: Boolean }
    extend type Mutation { held: Boolean }`,
  files: {
    "resolvers/own.ts": `
      const held = async (_, __, { hold }) => { hold.reached.open(); await hold.release.opened; return true; };
      export const resolvers = {
        Query: { shop: (_, __, ctx) => ctx.shop, viewerId: (_, __, ctx) => ctx.viewer?.id, held },
        Mutation: { held },
      };`,
  },
  settings: { plugins: [plugin], context, poolSize: 1, limits: { depth: 3, timeoutMs: 3000 } },
  seed: "INSERT INTO item (name) VALUES ('a'), ('b')",
});

beforeEach(() => {
  events = [];
  hold = { reached: gate(), release: gate() };
});

describe("Apollo plugins", () => {
  test("have every hook called, and can read and change the result", async () => {
    expect(await p.run("{ items { name } }")).toEqual({
      data: { items: [{ name: "a" }, { name: "b" }] },
      extensions: { items: 2 },
    });
    expect(events).toEqual(["parse", "validate", "Query.items", "Item.name", "Item.name", "executed"]);
  });

  test("see willResolveField only after the one statement for all root fields has finished", async () => {
    const query = "{ slow: items { nap } fast: item(id: 1) { name } }";
    await p.data(query);
    const statements = await p.statements(() => p.data(query));
    expect(statements.filter(({ text }) => /\bitem\b/.test(text))).toHaveLength(1);
    // The statement sleeps for 50 ms on each of the two rows.
    expect(times.firstField - times.executionDidStart).toBeGreaterThanOrEqual(99);
  });

  test("see one document for one text, parsed once", async () => {
    await p.data("query Same { __typename }");
    await p.data("query Same { __typename }");
    expect([documents.size, events.filter((event) => event === "parse").length]).toEqual([1, 1]);
  });

  test("still see that document after more one-off documents than the cache holds", async () => {
    for (let n = 0; n < 1100; n++) await p.app.execute({ query: `{ a${n}: __typename }` });
    await p.data("query Same { __typename }");
    expect(documents.size).toBe(1);

    events = [];
    for (let n = 0; n < 4; n++) await p.data("query Later { __typename }");
    expect(events.filter((event) => event === "parse")).toHaveLength(2);
  });

  test("are told of execution errors and of exceeded limits", async () => {
    await p.error('mutation { updateItem(id: 9, input: {name: "x"}) { id } }');
    await p.error("{ a { b { c { d } } } }");
    expect(events.filter((event) => event.startsWith("error"))).toEqual(["error NOT_FOUND", "error LIMIT_EXCEEDED"]);
  });

  test("can refuse an operation", async () => {
    const response = await post(p.url, { query: "query Banned { items { id } }" });
    expect([response.status, firstError(response).code]).toEqual([429, "BANNED"]);
    expect(events).not.toContain("executed");
  });
});

describe("the context setting", () => {
  const from = (shop) => post(p.url, { query: "{ shop viewerId }" }, { "x-shop": shop });

  test("reaches resolvers and plugins, but cannot replace the viewer", async () => {
    const { text, headers } = await from("north");
    expect([text, headers["x-shop"]]).toEqual(['{"data":{"shop":"north","viewerId":null}}', "north"]);
  });

  test("can reject a request, and its other errors are masked", async () => {
    const [closed, broken] = [await from("closed"), await from("broken")];
    expect([closed.status, firstError(closed)]).toEqual([403, { code: "FORBIDDEN", message: "That shop is closed." }]);
    expect([broken.status, firstError(broken).code]).toEqual([500, "INTERNAL_SERVER_ERROR"]);
    expect(broken.text).not.toContain("detail");
    expect(p.logged).toMatchObject([{ message: "a detail only for the log" }]);
  });

  test("counts towards the time limit", async () => {
    expect(firstError(await from("stuck"))).toEqual({
      code: "TIMEOUT",
      message: expect.stringContaining("limits.timeoutMs"),
    });
  });
});

describe("app.execute", () => {
  test("takes variables, a viewer and a context, and is subject to the limits", async () => {
    const query = "query ($id: Int) { item(id: $id) { name } shop viewerId }";
    expect(
      await p.app.execute({ query, variables: { id: 2 }, viewer: { id: "ada" }, context: { shop: "south" } }),
    ).toEqual({
      data: { item: { name: "b" }, shop: "south", viewerId: "ada" },
    });
    const circular: Record<string, unknown> = {};
    circular.NOT = circular;
    const { errors } = await p.app.execute({
      query: "query ($w: ItemFilter) { items(where: $w) { id } }",
      variables: { w: circular },
    });
    expect(errors).toMatchObject([
      { message: expect.stringContaining("limits.inputDepth"), extensions: { code: "LIMIT_EXCEEDED" } },
    ]);
  });
});

describe("cancellation and shutdown", () => {
  test("a client that disconnects before the commit has written nothing, and frees the connection", async () => {
    const server = createServer(p.app.handler).listen(0, "127.0.0.1");
    await once(server, "listening");
    const left = once(server, "request").then(([, response]) => once(response, "close"));
    const leaving = new AbortController();
    const request = fetch(`http://127.0.0.1:${server.address().port}/graphql`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ query: 'mutation { createItem(input: {name: "c"}) { id } held }' }),
      signal: leaving.signal,
    });
    await hold.reached.opened;
    leaving.abort();
    await Promise.allSettled([request, left]);
    hold.release.open();
    expect(await p.data("{ itemsAggregate { count } }")).toEqual({ itemsAggregate: { count: 2 } });
    server.close().closeAllConnections();
  });

  test("close() finishes the requests in flight, then stops the plugins", async () => {
    const request = post(p.url, { query: "{ held items { name } }" });
    await hold.reached.opened;
    const closed = p.app.close();
    await expect(p.app.execute({ query: "{ __typename }" })).rejects.toThrow("closed");
    hold.release.open();
    const { text, headers } = await request;
    expect([JSON.parse(text).data.items.length, headers.connection]).toEqual([2, "close"]);
    await closed;
    expect(events.at(-1)).toBe("stopped");
  });
});
