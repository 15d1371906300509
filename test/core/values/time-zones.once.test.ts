import { runCli } from "../../support/cli";
import { createTestPlace } from "../../support/database";

const FILES = {
  "schema/model.graphql": `
    type Event @entity { id: Int!  day: Date!  local: LocalDateTime!  at: DateTime! }
    extend type Mutation { copyEvent(id: Int!): Event! }`,
  "resolvers/copy.ts": `
    import { Event } from "../generated/entities";
    export const resolvers = { Mutation: { async copyEvent(_, { id }, { manager }) {
      const { day, local, at } = await manager.findOneByOrFail(Event, { id });
      return manager.save(manager.create(Event, { day, local, at }));
    } } };`,
};

test("dates are the same whatever the zone of the process, through the API and through TypeORM", async () => {
  // Neither zone's clocks showed both of these times.
  const events = ["2026-09-27T02:30:00.000", "2026-03-08T02:30:00.000"].map((local) => {
    return { day: "2026-01-01", local, at: "2026-01-01T00:00:00.000001Z" };
  });
  const copies = "a: copyEvent(id: 1) { day local at } b: copyEvent(id: 2) { day local at }";
  const create = `mutation ($events: [EventCreateInput!]!) { createEvents(inputs: $events) { count } ${copies} }`;
  const { dir, remove } = await createTestPlace(FILES, true);
  try {
    for (const [TZ, ...args] of [
      ["Pacific/Auckland", create, "--variables", JSON.stringify({ events })],
      ["America/Los_Angeles", `mutation { ${copies} }`],
    ]) {
      const { stdout } = await runCli(["run", "-e", ...args], { dir, env: { TZ } });
      expect(JSON.parse(stdout)).toMatchObject({ data: { a: events[0], b: events[1] } });
    }
  } finally {
    await remove();
  }
});
