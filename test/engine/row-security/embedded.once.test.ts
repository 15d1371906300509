import { useProject } from "../../support/project";
import { as, auth } from "./support";

describe("@rowSecurity and @database on the embedded database", () => {
  const p = useProject({
    embedded: true,
    settings: { auth },
    schema: `extend schema @rowSecurity(roles: "member", anonymous: "guest") @database(timeZone: "Asia/Tokyo")
      type Note @entity { id: Int! owner: String! zone: String! @default(sql: "current_setting('TimeZone')") }`,
    seed: `CREATE ROLE member; CREATE ROLE guest; GRANT ALL ON note TO member; ALTER TABLE note ENABLE ROW LEVEL SECURITY;
      CREATE POLICY own ON note USING (owner = current_setting('jwt.claims.sub'))`,
  });

  test("its one connection takes each request's role and zone, and keeps neither", async () => {
    const create = 'mutation { createNote(input: { owner: "ann" }) { zone } }';
    expect(await p.data(create, {}, as("ann"))).toEqual({ createNote: { zone: "Asia/Tokyo" } });
    expect(await p.error(create, {}, as("bob"))).toMatchObject({ code: "FORBIDDEN" });
    expect(await p.error("{ notes { id } }")).toMatchObject({ code: "UNAUTHENTICATED" });
    expect(await p.data("{ notes { id } }", {}, as("bob"))).toEqual({ notes: [] });
    expect(await p.sql("SELECT owner, current_setting('TimeZone') AS zone FROM note")).toEqual([
      { owner: "ann", zone: "UTC" },
    ]);
  });
});
