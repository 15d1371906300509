import { createApp } from "../../../src/tools/app/app";
import { tokenFor } from "../../support/client";
import { httpText, rawClient } from "../../support/overload";
import { useProject } from "../../support/project";
import { firstError, post, send } from "../../support/requests";
import { eventually } from "../../support/waiting";
import { useFolders } from "../support";

const ITEM = "type Item @entity @allow(public: true) { id: Int!  name: String }";
const QUERY = { query: "{ items { id } }" };
const from = (address) => ({ "x-forwarded-for": address });

function expectLimited(response, subject) {
  expect(response.status).toBe(429);
  expect(Number(response.headers["retry-after"])).toBeGreaterThan(3500);
  expect(firstError(response)).toEqual({ code: "RATE_LIMITED", message: expect.stringContaining(subject) });
}

describe("limits.rate", () => {
  const rate = { requests: 2, seconds: 3600 };
  const p = useProject({ schema: ITEM, settings: { limits: { rate }, trustProxy: true } });
  async function statuses(url, ...headers) {
    const all: number[] = [];
    for (const each of headers) all.push((await post(url, QUERY, each)).status);
    return all;
  }

  test("refuses an address past its rate, before the body is sent, and leaves health checks and execute alone", async () => {
    expect(await statuses(p.url, {}, {})).toEqual([200, 200]);
    expectLimited(await post(p.url, QUERY), "limits.rate");
    const { head, socket } = rawClient(p.url, httpText({}, 1000));
    expect(await head()).toMatch(/^HTTP\/1.1 429/);
    socket.destroy();
    expect((await send(new URL("readyz", p.url))).status).toBe(200);
    expect(await p.app.execute(QUERY)).toEqual({ data: { items: [] } });
  });

  test("counts a viewer over all addresses, and a bad token for its address", async () => {
    const as = async (sub, address) => ({ authorization: `Bearer ${await tokenFor({ id: sub })}`, ...from(address) });
    const viewers = [as("ada", "192.0.2.1"), as("ada", "192.0.2.2"), as("ada", "192.0.2.3"), as("bob", "192.0.2.3")];
    expect(await statuses(p.url, ...(await Promise.all(viewers)))).toEqual([200, 200, 429, 200]);
    const bad = ["a", "b", "c"].map((token) => ({ authorization: `Bearer ${token}`, ...from("192.0.2.4") }));
    expect(await statuses(p.url, ...bad)).toEqual([401, 401, 429]);
  });

  test.each([
    ["addresses that the client put first", ["192.0.2.7, 192.0.2.10", "192.0.2.8, 192.0.2.10", "192.0.2.10"]],
    ["ports, and IPv4 within IPv6", ["192.0.2.11:1", "::ffff:192.0.2.11", "192.0.2.11:2"]],
    ["one IPv6 network", ["2001:db8::1", "[2001:DB8:0:0:1::2]:80", "2001:0db8:0:0:a:b:c:d"]],
  ])("sees one client behind %s", async (_, addresses) => {
    expect(await statuses(p.url, ...addresses.map(from))).toEqual([200, 200, 429]);
    expect(await statuses(p.url, from(`2001:db8:${addresses[0].length}::1`))).toEqual([200]);
  });

  test.each([
    [undefined, 429],
    [["10.0.0.0/8"], 429],
    [["127.0.0.0/8"], 200],
  ])("with trustProxy %j, a third forwarded address gets %d", async (trustProxy, status) => {
    const app = await createApp(
      { dir: p.dir, db: p.databaseUrl, auth: { secret: "s".repeat(32) }, limits: { rate }, trustProxy },
      { prepareDatabase: async () => {} },
    );
    try {
      const { url } = await app.listen({ port: 0 });
      expect(await statuses(url, ...["192.0.2.1", "192.0.2.2", "192.0.2.3"].map(from))).toEqual([200, 200, status]);
    } finally {
      await app.close();
    }
  });

  test.each([
    [{ limits: { rate: { requests: 5 } } }, /both requests and seconds/],
    [{ limits: { rate: { requests: 5, seconds: 3_000_000 } } }, /limits.rate.seconds/],
    [{ trustProxy: ["10.0.0.0/33"] }, /trustProxy/],
    [{ trustProxy: "yes" }, /trustProxy/],
    [{ keepAliveMs: 0 }, /keepAliveMs/],
  ])("refuses the settings %j", (settings, message) =>
    expect(createApp({ dir: p.dir, ...settings })).rejects.toThrow(message),
  );
});

describe("@rateLimit", () => {
  const calls: string[] = [];
  const p = useProject({
    schema: `${ITEM}
      type Login { query: Query! }
      type Query {
        guess: Int @allow(public: true) @rateLimit(requests: 2, seconds: 3600)
        brief: Int @allow(public: true) @rateLimit(requests: 1, seconds: 1)
      }
      type Mutation { login(id: String!): Login @allow(public: true) @rateLimit(requests: 2, seconds: 3600) }`,
    files: {
      "resolvers/map.ts": `export const resolvers = {
        Query: { guess: (_, __, ctx) => ctx.calls.push("guess"), brief: () => 1 },
        Mutation: { login(_, { id }, ctx) { ctx.calls.push(id); ctx.become({ id }); return { query: {} }; } },
      };`,
      "resolvers/classes.ts": `
        import { Directive, Query, Resolver } from "type-graphql";
        import { Espalier } from "espalier";
        @Resolver() @Espalier({ allow: { public: true } })
        export class Classes {
          @Query(() => Boolean) @Espalier({ rateLimit: { requests: 1, seconds: 3600 } }) ours() { return true; }
          @Query(() => Boolean) @Directive("@rateLimit(max: 1)") theirs() { return true; }
        }`,
    },
    settings: { trustProxy: true, context: () => ({ calls }) },
  });
  let clients = 0;
  let run;
  beforeEach(() => {
    calls.length = 0;
    const headers = from(`192.0.2.${++clients}`);
    run = (query) => post(p.url, { query }, headers);
  });

  test("limits its own field, and no other", async () => {
    expect([(await run("{ guess }")).status, (await run("{ guess }")).status]).toEqual([200, 200]);
    expectLimited(await run("{ guess }"), "Query.guess");
    expect((await run("{ items { id } guess @skip(if: true) }")).status).toBe(200);
    expect(calls).toHaveLength(2);
  });

  test("counts aliases, even if each becomes another viewer, and undoes the request", async () => {
    const logins = ["a", "b", "c", "d"].map((id) => `${id}: login(id: "${id}") { __typename }`);
    expectLimited(await run(`mutation { createItem(input: {}) { id } ${logins} }`), "Mutation.login");
    expect(calls).toEqual(["a", "b"]);
    expect(await p.sql("SELECT id FROM item")).toEqual([]);
  });

  test("counts a field that is reached through a result", async () => {
    expectLimited(await run(`mutation { login(id: "a") { query { a: guess b: guess c: guess } } }`), "Query.guess");
    expect(calls).toEqual(["a", "guess", "guess"]);
  });

  test("lets the client in again once its window has ended", async () => {
    expect((await run("{ a: brief b: brief }")).status).toBe(429);
    await eventually(async () => (await run("{ brief }")).status === 200);
  });

  test("works on a resolver class, and leaves a class's own directive of that name alone", async () => {
    expectLimited(await run("{ a: ours b: ours }"), "Query.ours");
    expect((await run("{ a: theirs b: theirs }")).text).toBe('{"data":{"a":true,"b":true}}');
  });

  const { problemsOf } = useFolders();
  test.each([
    ["type A @entity { id: Int! @rateLimit(requests: 1, seconds: 1) }", /Put it on a field of Query or Mutation/],
    [`${ITEM} type B { b: Int @rateLimit(requests: 1, seconds: 1) }`, /Put it on a field of Query or Mutation/],
    [`${ITEM} type Query { b: Int @rateLimit(requests: 1) }`, /needs the argument "seconds"/],
    [`${ITEM} type Query { b: Int @rateLimit(requests: 0, seconds: 1) }`, /whole number from 1/],
  ])("is refused in %s", (schema, message) => {
    expect(problemsOf({ "schema/model.graphql": schema })).toEqual([expect.stringMatching(message)]);
  });
});
