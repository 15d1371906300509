import { createTestPlace } from "../../support/database";
import { dialectFor } from "../../../src/databases";
import { autoMigrate } from "../../../src/engine/migrate/auto-migrate";
import { loadMigrationDialect } from "../../../src/engine/migrate/schema-dialect";
import { writeFiles } from "../../support/folders";
import { createApp } from "../../../src/tools/app/app";
import { ACT, handled, handlersFile } from "./support";

/** A project and its database. `open` migrates them to a model, and gives the app. */
async function changingProject() {
  const place = await createTestPlace({ "resolvers/jobs.ts": handlersFile(["changed", "trimmed", "widened"]) });
  const open = async (schema: string) => {
    writeFiles(place.dir, { "schema/model.graphql": `${ACT} ${schema}` });
    return createApp(
      { dir: place.dir, db: place.url, jobs: { run: false } },
      {
        async prepareDatabase(database, model) {
          await autoMigrate({
            dir: place.dir,
            dialect: await loadMigrationDialect(dialectFor(place.url)),
            database,
            model,
          });
        },
      },
    );
  };
  return { place, open };
}

test("jobs that wait through a migration get renamed and widened values, and no wrong ones", async () => {
  const { place, open } = await changingProject();
  let app = await open(`
    enum Size @storage(as: INT) { SMALL @value(is: 1)  LARGE @value(is: 2) }
    enum Color { RED GREEN }
    enum Tag @storage(as: TEXT) { NEW }
    type Item @entity @event(name: "changed") {
      id: Int!  a: String  b: String  count: Int  code: Int  size: Size  color: Color  data: JSON  note: String @extra(in: "data")
      sizes: [Size]  colors: [Color!]  tint: Color @extra(in: "data")  tints: [Color!] @extra(in: "data")
      tags: [Tag!] @column(type: "char(8)")
    }`);
  try {
    await app.execute({
      query: `mutation { createItem(input: {
        a: "was a", b: "was b", count: 5, code: 7, size: LARGE, color: RED, note: "n",
        sizes: [LARGE, null, SMALL], colors: [GREEN, RED], tint: RED, tints: [RED, GREEN], tags: [NEW]
      }) { id } }`,
    });
    await app.close();
    app = await open(`
      enum Size @storage(as: INT) { SMALL @value(is: 2)  LARGE @value(is: 3) }
      enum Color { ROSE @renamed(from: "RED")  GREEN  BLUE }
      enum Tag @storage(as: TEXT) { NEW }
      type Thing @entity @renamed(from: "Item") @event(name: "changed") {
        id: Int!  b: String @renamed(from: "a")  a: String @renamed(from: "b")  count: BigInt  code: String  size: Size  color: Color
        data: JSON  remark: String @extra(in: "data") @renamed(from: "note")  added: Int! @backfill(sql: "1")
        sizes: [Size]  colors: [Color!]  tint: Color @extra(in: "data")  tints: [Color!] @extra(in: "data")
        tags: [Tag!] @column(type: "char(8)")
      }`);
    await app.execute({ query: "mutation { updateThing(id: 1, input: { added: 2 }) { id } }" });
    const jobs = await handled(app);
    // The migration's own changes to the row fired nothing.
    expect(jobs.map(({ payload }) => payload.action)).toEqual(["CREATE", "UPDATE"]);
    const [waited, fresh] = jobs.map(({ payload }) => payload.after);
    const enums = { sizes: [3, null, 2], colors: ["GREEN", "ROSE"], tint: "ROSE", tints: ["ROSE", "GREEN"] };
    const kept = { b: "was a", a: "was b", count: 5n, size: 3, color: "ROSE", remark: "n", tags: ["NEW"], ...enums };
    expect(waited).toMatchObject(kept);
    expect(fresh).toMatchObject({ ...kept, code: "7", added: 2 });
    expect(() => waited.code).toThrow("before Thing.code changed its type");
    expect(() => waited.added).toThrow("before Thing.added was added");
  } finally {
    await app.close();
    await place.remove();
  }
});

test("an event follows a field that gets @position, @trim or another length", async () => {
  const { place, open } = await changingProject();
  const code = "0198c0de-0000-7000-8000-000000000001";
  const model = (position: string, trim: string, length: number) => `
    type Card @entity @event(name: "changed", on: [UPDATE]) { id: Int!  rank: Int! ${position} }
    type Note @entity @event(name: "trimmed", when: { text: { eq: " a " } }) { id: Int!  text: String ${trim} }
    type Code @entity @event(name: "widened", when: { code: { eq: "${code}" } }) {
      id: Int!  code: UUID @column(type: "varchar(${length})")
    }`;
  let app = await open(model("", "", 32));
  try {
    await app.execute({ query: "mutation { createCards(inputs: [{ rank: 1 }, { rank: 2 }, { rank: 3 }]) { count } }" });
    await app.close();
    app = await open(model("@position", "@trim", 36));
    await app.execute({
      query: `mutation {
        reorderCard(id: 3, to: { after: { id: 1 } }) { id }
        createNote(input: { text: " a " }) { id }
        createCode(input: { code: "${code}" }) { id }
      }`,
    });
    const fired = (await handled(app)).map(({ name, payload }) => `${name} ${payload.after.id}`);
    expect(fired.sort()).toEqual(["changed 3", "trimmed 1", "widened 1"]);
  } finally {
    await app.close();
    await place.remove();
  }
});
