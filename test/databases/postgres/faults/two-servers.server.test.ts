import { startServer, type CliServer } from "../../../support/cli";
import { onServer } from "../../../support/database";
import { useProject } from "../../../support/project";

const schema = /* GraphQL */ `
  type Counter @entity {
    id: Int!
    name: String! @unique
    count: Int! @default(value: 0)
    version: Int! @version
  }
`;

onServer("two servers on one database", () => {
  const first = useProject({ schema });
  let second: CliServer;
  beforeAll(async () => (second = await startServer(["serve", "--db", first.databaseUrl!], { dir: first.dir })));
  afterAll(() => second?.stop());
  const onBoth = (times: number, query: string) =>
    Promise.all(Array.from({ length: times }, (_, index) => (index % 2 ? first : second).run(query)));

  test("each reads at once what the other wrote, and takes its cursors", async () => {
    expect(await second.data("{ counters { name } }")).toEqual({ counters: [] });
    await first.data('mutation { createCounters(inputs: [{ name: "a" }, { name: "b" }]) { count } }');
    const page =
      "query ($after: String) { page: countersConnection(first: 1, after: $after) { edges { cursor node { name } } } }";
    const [{ cursor, node }] = (await second.data(page)).page.edges;
    expect([node, (await first.data(page, { after: cursor })).page.edges[0].node]).toEqual([
      { name: "a" },
      { name: "b" },
    ]);
  });

  test("racing upserts make one row, and racing increments all count", async () => {
    const responses = [
      ...(await onBoth(20, 'mutation { upsertCounter(match: NAME, input: { name: "hits" }) { id } }')),
      ...(await onBoth(20, 'mutation { updateCounter(name: "hits", input: { _increment: { count: 1 } }) { id } }')),
    ];
    expect(responses.flatMap(({ errors }) => errors ?? [])).toEqual([]);
    expect(await second.data('{ counters(where: { name: { eq: "hits" } }) { count } }')).toEqual({
      counters: [{ count: 20 }],
    });
  });

  test("of racing updates of one version, exactly one wins", async () => {
    await first.data('mutation { createCounter(input: { name: "once" }) { id } }');
    const responses = await onBoth(
      6,
      'mutation { updateCounter(name: "once", input: { version: 1, count: 5 }) { id } }',
    );
    expect(responses.map(({ errors }) => errors?.[0].extensions.code ?? "OK").sort()).toEqual([
      "OK",
      ...Array(5).fill("STALE"),
    ]);
  });
});
