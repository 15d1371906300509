import { useProject } from "../../support/project";

const p = useProject({
  schema: "type Event @entity { id: Int!  on: Date  took: Duration }",
  seed: `INSERT INTO event ("on", took) VALUES ('300000-01-01', '2147483647 days'), ('2020-01-01', '1 day')`,
});

test.each(["{ eventsGroups(by: [ON], bucket: MONTH) { count } }", "{ eventsAggregate { sum { took } } }"])(
  "%s says that its result is out of range",
  async (query) => {
    expect(await p.error(query)).toMatchObject({ code: "BAD_USER_INPUT", message: expect.stringContaining("range") });
  },
);
