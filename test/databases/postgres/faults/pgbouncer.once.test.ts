import { startCluster, startPgBouncer, type Cluster } from "../../../support/cluster";
import { sqlAt } from "../../../support/database";
import { describeWith } from "../../../support/parts";
import { startProject, type TestProject } from "../../../support/project";
import { eventually } from "../../../support/waiting";

const schema = /* GraphQL */ `
  type Note @entity @audited @allow(where: { ownerId: { eq: { _claim: "sub" } } }) {
    id: UUID!
    ownerId: String! @default(claim: "sub")
    text: String!
    at: DateTime
    ratio: Float
    span: Duration
    jit: String @computed(sql: "current_setting('jit')")
    nap: String @computed(sql: "(SELECT 'slept' FROM pg_sleep({ratio}))")
  }
`;

describeWith("initdb", "pgbouncer")("through PgBouncer in transaction mode", () => {
  let cluster: Cluster;
  let bouncer: Awaited<ReturnType<typeof startPgBouncer>>;
  let p: TestProject;
  const as = (id: string) => ({ viewer: { id } });

  beforeAll(async () => {
    cluster = await startCluster([
      "jit = on",
      "datestyle = 'German'",
      "timezone = 'Pacific/Auckland'",
      "extra_float_digits = -3",
    ]);
    bouncer = await startPgBouncer(cluster, 2);
    p = await startProject({ schema, db: bouncer.url, settings: { poolSize: 6 } });
  });
  afterAll(async () => {
    await p?.close();
    await bouncer?.remove();
    await cluster.remove();
  });

  test("two viewers at once get their own rows, and their own names in the history", async () => {
    const work = async (name: string, round: number) => {
      const create = "mutation ($text: String!) { createNote(input: { text: $text }) { id } }";
      const { id } = (await p.data(create, { text: `${name} ${round}` }, as(name))).createNote;
      await p.data("mutation ($id: UUID) { updateNote(id: $id, input: { ratio: 0 }) { id } }", { id }, as(name));
      const { notes } = await p.data("{ notes { ownerId } }", {}, as(name));
      expect(new Set(notes.map(({ ownerId }) => ownerId))).toEqual(new Set([name]));
    };
    await Promise.all(Array.from({ length: 30 }, (_, round) => work(round % 2 ? "ada" : "bob", round)));

    for (const actor of ["ada", "bob"]) {
      const history = ["CREATE", "UPDATE"].map((action) => ({ action, actor }));
      const { notes } = await p.data("{ notes { text history { action actor } } }", {}, as(actor));
      expect(notes).toEqual(Array(15).fill({ text: expect.stringContaining(actor), history }));
    }
  });

  test("values are exact and JIT is off, whatever the server's settings", async () => {
    const values = { at: "2026-03-01T08:00:00.123456Z", ratio: 0.30000000000000004, span: "P1DT2H" };
    const create = "mutation ($input: NoteCreateInput!) { createNote(input: $input) { at ratio span jit } }";
    const expected = { ...values, jit: "off" };
    expect(await p.data(create, { input: { text: "", ...values } }, as("cy"))).toEqual({ createNote: expected });
    expect(await p.data("{ notes { at ratio span jit } }", {}, as("cy"))).toEqual({ notes: [expected] });
  });

  test("nothing is left on the server's connections for their next user", async () => {
    const state = `SELECT current_setting('jit') AS jit, coalesce(current_setting('espalier.actor', true), '') AS actor,
      (SELECT count(*)::int FROM pg_prepared_statements) AS prepared`;
    for (let turn = 0; turn < 4; turn++)
      expect(await sqlAt(bouncer.url, state)).toEqual([{ jit: "on", actor: "", prepared: 0 }]);
  });

  test("the statement of a client that leaves is stopped, and no other", async () => {
    const sleepers = async () =>
      (await cluster.sql("SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'")).length;
    const nap = (seconds: number) => `mutation { createNote(input: { text: "", ratio: ${seconds} }) { nap } }`;
    const client = new AbortController();
    p.run(nap(1000), {}, { ...as("di"), signal: client.signal }).catch(() => undefined);
    await eventually(async () => (await sleepers()) === 1);
    const others = Promise.all([1, 2, 3].map(() => p.data(nap(0.3), {}, as("di"))));
    client.abort();
    await others;
    await eventually(async () => (await sleepers()) === 0);
    expect(await p.data("{ notes { ratio } }", {}, as("di"))).toEqual({ notes: Array(3).fill({ ratio: 0.3 }) });
  });
});
