import { Client } from "pg";
import { startCluster, startPgBouncer } from "../../../support/cluster";
import { createServerDatabase, onServer, sqlAt } from "../../../support/database";
import { describeWith } from "../../../support/parts";
import { startProject, useProject } from "../../../support/project";
import { startProxy } from "../../../support/proxy";
import { eventually } from "../../../support/waiting";
import { text, WRITE } from "../helpers";

const schema = `type Item @entity { id: Int! seconds: Float nap: String @computed(sql: "(SELECT 'slept' FROM pg_sleep({seconds}))") }`;
const readyz = async ({ url }) => (await fetch(new URL("/readyz", url))).status;

onServer("connections that fall silent", () => {
  let place, proxy;
  const p = useProject(async () => {
    place = await createServerDatabase();
    proxy = await startProxy(place.url);
    const settings = { poolSize: 4, limits: { timeoutMs: 1500 } };
    return { schema, db: proxy.url, settings, seed: "INSERT INTO item (seconds) VALUES (100)" };
  });
  afterAll(async () => {
    await proxy.close();
    await place.drop();
  });

  /** Opens connections, leaves them idle, and gives their process ids. */
  async function fillPool(count: number) {
    const clients = await Promise.all(Array.from({ length: count }, () => p.database.pool.connect()));
    for (const client of clients) client.release();
    return clients.map(({ processID }) => processID);
  }

  test("a statement that is only slow costs no other connection", async () => {
    const before = await fillPool(4);
    expect(await p.error("{ items { nap } }")).toMatchObject({ code: "TIMEOUT" });
    await p.data("{ items { id } }");
    expect((await fillPool(4)).filter((pid) => before.includes(pid))).toHaveLength(3);
  });

  test("a readiness check that meets one stays 200, and then no request is lost", async () => {
    const before = await fillPool(4);
    expect(await readyz(p)).toBe(200);
    proxy.silenceOpenConnections();
    expect(await readyz(p)).toBe(200);
    await p.data("{ items { id } }");
    expect((await fillPool(4)).filter((pid) => before.includes(pid))).toEqual([]);
  });

  test("one request is lost, and its idle siblings are replaced for reads and writes", async () => {
    await fillPool(4);
    proxy.silenceOpenConnections();
    expect(await p.error("{ items { id } }")).toMatchObject({ code: "TIMEOUT" });
    await p.data("mutation { createItem(input: {}) { id } }");
    await Promise.all([1, 2, 3].map(() => p.data("{ items { id } }")));
    expect(await p.sql("SELECT id FROM item")).toHaveLength(2);
  });
});

const REBUILD_ENUM = `DROP TYPE IF EXISTS old; ALTER TYPE state RENAME TO old; CREATE TYPE state AS ENUM ('A', 'B');
  ALTER TABLE post ALTER state TYPE state USING state::text::state, ALTER states TYPE state[] USING states::text::state[];`;

onServer("a type that changes under a running server", () => {
  const p = useProject({
    schema: `enum State { A B } type Post @entity { id: Int! state: State! states: [State!] }
      type Plain @entity { id: Int! text: String } type Hooked @entity { id: Int! text: String }`,
    files: { "resolvers/hooks.ts": "export const hooks = { Hooked: { beforeWrite() {} } };" },
    settings: { poolSize: 2 },
  });
  const elsewhere = (script: string) => sqlAt(p.databaseUrl, script);

  test.each([
    ["is dropped", "DROP TYPE old"],
    ["stays under another name", ""],
  ])("no request fails after an enum is rebuilt, and the old one %s", async (_, drop) => {
    const operations = [
      "{ posts(where: { state: { eq: A } }) { state } }",
      "{ posts(where: { state: { in: [A, B] } }) { state } }",
      "mutation { createPost(input: { state: A, states: [B] }) { states } }",
      "mutation { updatePost(id: 1, input: { state: B }) { state } }",
    ];
    await p.data(operations[2]);
    for (const operation of operations) {
      await p.data(operation);
      await elsewhere(`${REBUILD_ENUM} ${drop}`);
      await p.data(operation);
    }
  });

  describe.each([
    ["a rebuilt enum", `${REBUILD_ENUM} DROP TYPE old`],
    ["a rebuilt enum whose old type stays", REBUILD_ENUM],
  ])("in mid-transaction, %s", (_, change) => {
    /** Leaves the statements prepared and out of date, and gives a request whose first write is not affected. */
    async function outdate(first: string) {
      const operation = `mutation { first: create${first}(input: {}) { id }
        updatePosts(where: { state: { eq: A } }, atMost: 1, input: { state: B }) { count } }`;
      await elsewhere("TRUNCATE post");
      for (let run = 0; run < 3; run++) await p.data(operation);
      await elsewhere(`TRUNCATE plain, hooked RESTART IDENTITY; INSERT INTO post (state) VALUES ('A'); ${change}`);
      return operation;
    }
    const stored = () =>
      p.sql("SELECT ARRAY(SELECT id FROM plain UNION ALL SELECT id FROM hooked) ids, state FROM post");

    // The attempt that is rolled back uses up the id 1.
    test("makes the request run again, and each row is written once", async () => {
      expect(await p.data(await outdate("Plain"))).toEqual({ first: { id: 2 }, updatePosts: { count: 1 } });
      expect(await stored()).toEqual([{ ids: [2], state: "B" }]);
    });

    test("aborts a request in which a hook has run, and sending it again works", async () => {
      const operation = await outdate("Hooked");
      expect(await p.error(operation)).toMatchObject({ code: "ABORTED" });
      expect(await stored()).toEqual([{ ids: [], state: "A" }]);
      await p.data(operation);
      expect(await stored()).toEqual([{ ids: [2], state: "B" }]);
    });
  });

  test.each([
    ["int", "1", "bigint", "9007199254740993"],
    ["int", "1", "text", "one"],
    ["text", "1", "int", "2"],
    ["uuid", "00000000-0000-0000-0000-000000000001", "text", "any"],
    ["positive", "1", "int", "-1"],
    ["int[]", "{1}", "text[]", "{one}"],
  ])("a parameter that was %s, as %s, becomes %s", async (from, before, to, after) => {
    await elsewhere(`DROP TABLE IF EXISTS changing; DROP DOMAIN IF EXISTS positive;
      CREATE DOMAIN positive AS int CHECK (VALUE > 0); CREATE TABLE changing (a ${from})`);
    const write = async (value: string) => {
      const session = p.database.session(WRITE);
      const insert = text(`INSERT INTO changing VALUES ($1) RETURNING a::text -- ${from} ${to}`, value);
      return session.query(insert).finally(() => session.rollback());
    };
    expect(await write(before)).toEqual([[before]]);
    await elsewhere(`ALTER TABLE changing ALTER a TYPE ${to} USING NULL`);
    expect(await write(after)).toEqual([[after]]);
  });

  test("a value that no type takes keeps its own error, also in mid-transaction", async () => {
    const session = p.database.session(WRITE);
    await session.query(text("SELECT $1::int", "1"));
    await expect(session.query(text("SELECT $1::int", "x"))).rejects.toMatchObject({ code: "22P02" });
    await session.rollback();
  });
});

describeWith("initdb", "pgbouncer")("PgBouncer", () => {
  const cleanUp: (() => unknown)[] = [];
  afterAll(async () => {
    for (const step of cleanUp.reverse()) await step();
  });

  test("while it is busy the server is ready and requests wait, but not once its database is down", async () => {
    const cluster = await startCluster();
    cleanUp.push(cluster.remove);
    const bouncer = await startPgBouncer(cluster, 1);
    cleanUp.push(bouncer.remove);
    const p = await startProject({ schema, db: bouncer.url });
    cleanUp.push(p.close);
    expect(await readyz(p)).toBe(200);

    const other = new Client(bouncer.url);
    await other.connect();
    await other.query("BEGIN");
    const waiting = Promise.all([1, 2, 3].map(() => p.data("{ items { id } }")));
    // This outlasts the 5 seconds that a new connection may take.
    for (const end = Date.now() + 5500; Date.now() < end;) expect(await readyz(p)).toBe(200);
    await other.query("COMMIT");
    await other.end();
    expect(await waiting).toEqual(Array(3).fill({ items: [] }));

    await cluster.stop();
    await eventually(async () => (await readyz(p)) === 503);
    expect(await readyz(p)).toBe(503);
  });
});
