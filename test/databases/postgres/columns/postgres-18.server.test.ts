import { postgresMigrations as dialect } from "../../../../src/databases/postgres/schema/migrations";
import { migrateUp } from "../../../../src/engine/migrate/up";
import { createTestDatabase } from "../../../support/database";
import { filesIn } from "../../../support/folders";
import { differences } from "../../../tools/pull/support";
import { idsWhere, onServerWith, pagedIds, planOf, usePulled } from "./support";

onServerWith({ version: 18 })("the columns of PostgreSQL 18", () => {
  const { p, source } = usePulled(`
    CREATE TABLE box (id serial PRIMARY KEY, side integer, label text,
      area integer GENERATED ALWAYS AS (side * side) VIRTUAL, edges integer GENERATED ALWAYS AS (side * 12) STORED);
    INSERT INTO box (side) VALUES (2);
    ALTER TABLE box ADD CONSTRAINT has_label NOT NULL label NOT VALID, ADD CONSTRAINT small CHECK (side < 3) NOT ENFORCED`);

  test("a virtual column is read and filtered, and is not declared as stored", async () => {
    expect(await p.data('mutation { createBox(input: { side: 3, label: "a" }) { area edges } }')).toEqual({
      createBox: { area: 9, edges: 36 },
    });
    expect(await idsWhere(p, "boxes", "{ area: { eq: 4 } }")).toEqual([1]);
    expect(p.app.schema.getType("BoxCreateInput").getFields()).not.toHaveProperty("area");
    expect(filesIn(source.dir, "schema")["schema/public.graphql"]).toContain("area: Int @readOnly");
  });

  test("under NOT NULL NOT VALID, old rows are read and new ones are refused", async () => {
    expect(await p.data("{ box(id: 1) { label } }")).toEqual({ box: { label: null } });
    expect(await p.error("mutation { createBox(input: {}) { id } }")).toMatchObject({ code: "BAD_USER_INPUT" });
  });

  test("the baseline creates both as they are", async () => {
    const structure = `SELECT attname::text AS name, attgenerated::text AS detail FROM pg_attribute WHERE attrelid = 'box'::regclass
      UNION SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = 'box'::regclass ORDER BY 1`;
    const copy = await createTestDatabase();
    try {
      await migrateUp({ dir: source.dir, dialect, database: copy });
      expect(await copy.sql(structure)).toEqual(await source.sql(structure));
      expect([await differences(source), await differences(copy, source.dir)]).toEqual([[], []]);
    } finally {
      await copy.close();
    }
  });
});

/** Each type has three values in ascending order, another spelling of the second, and texts that it rejects. */
const TYPES = [
  ["vector", "vector(2)", ["[2,1]", "[9,1]", "[10,1]"], "[9.0, 1]", ["[1]", "[1,NaN]", "x"]],
  ["vector", "halfvec", ["[2]", "[9]", "[10]"], "[9.0]", ["[1e9]", "x"]],
  ["vector", "sparsevec(3)", ["{1:2}/3", "{1:9}/3", "{1:10}/3"], "{1:9,2:0}/3", ["{4:1}/3", "x"]],
  [
    "postgis",
    "geometry(Point,4326)",
    ["POINT(1 1)", "POINT(2 2)", "POINT(30 30)"],
    "SRID=4326;point(2.0 2)",
    ["LINESTRING(0 0,1 1)", "SRID=3857;POINT(1 1)", "POINT(1", "0101", "x"],
  ],
];

for (const [extension, type, values, respelled, rejected] of TYPES) {
  onServerWith({ extension })(`${type}, off the search path`, () => {
    const { p } = usePulled(`CREATE SCHEMA ext; CREATE EXTENSION ${extension} SCHEMA ext;
      CREATE TABLE item (id serial PRIMARY KEY, value ext.${type} UNIQUE, more ext.${type}[])`);

    test("is written, compared and ordered by its own operators, through its index", async () => {
      const inputs = values.map((value) => ({ value, more: [value, value] }));
      await p.data("mutation ($inputs: [ItemCreateInput!]!) { createItems(inputs: $inputs) { count } }", { inputs });
      expect(await idsWhere(p, "items", `{ value: { eq: "${respelled}" } }`)).toEqual([2]);
      expect(await idsWhere(p, "items", `{ value: { in: ["${respelled}", "${values[0]}"] } }`)).toEqual([1, 2]);
      expect(await idsWhere(p, "items", `{ value: { gt: "${respelled}" } }`)).toEqual([3]);
      expect(await idsWhere(p, "items", `{ more: { has: "${respelled}" } }`)).toEqual([2]);
      expect(await pagedIds(p, "itemsConnection", "[{ value: DESC }]")).toEqual([3, 2, 1]);
      expect(await planOf(p, `{ item(value: "${respelled}") { id } }`)).toMatch(/Index Cond: \(value /);
    });

    test.each(rejected)("%s is bad input", async (text) => {
      for (const operation of [
        `{ items(where: { value: { eq: "${text}" } }) { id } }`,
        `{ items(where: { value: { in: ["${text}"] } }) { id } }`,
        `mutation { createItem(input: { value: "${text}" }) { id } }`,
        `mutation { deleteItem(value: "${text}") { id } }`,
      ]) {
        expect([operation, (await p.error(operation)).code]).toEqual([operation, "BAD_USER_INPUT"]);
      }
    });
  });
}
