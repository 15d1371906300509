// It runs on both databases, since each version of PostgreSQL stores a view's query in its own way.

import fc from "fast-check";
import { postgresMigrations as dialect } from "../../../src/databases/postgres/schema/migrations";
import { withInferredViews } from "../../../src/tools/pull/views";
import { createTestDatabase } from "../../support/database";
import { propertyOptions } from "../../support/property";

let database;
beforeAll(async () => {
  database = await createTestDatabase();
  await database.sql(`
    CREATE TABLE a (gone int, id int PRIMARY KEY, code varchar(9) NOT NULL UNIQUE, n int, ref int REFERENCES a);
    ALTER TABLE a DROP gone;
    CREATE TABLE b (id int PRIMARY KEY, code varchar(9) NOT NULL, n int UNIQUE, ref int NOT NULL REFERENCES a);
    CREATE TABLE c (id int NOT NULL, code varchar(9), n int, ref int REFERENCES b, PRIMARY KEY (ref, code));
    CREATE TABLE parent (id int PRIMARY KEY);
    CREATE TABLE child () INHERITS (parent);
    INSERT INTO a VALUES (1, 'x', 1, NULL), (2, 'y', 1, 1), (3, 'z', NULL, 1), (4, 'w', NULL, 2);
    INSERT INTO b VALUES (1, 'x', 1, 1), (2, 'x', NULL, 1), (3, 'y', NULL, 2), (5, 'v', 2, 2);
    INSERT INTO c VALUES (1, 'x', 1, 1), (1, 'y', 1, 1), (2, 'x', NULL, 2), (7, 'x', 2, 3);`);
});
afterAll(() => database.close());

/** Creates a view for each query, and gives what is inferred of them. */
async function infer(queries) {
  const creates = queries.map((query, index) => `CREATE VIEW s.v${index} AS ${query}`);
  await database.sql(["DROP SCHEMA IF EXISTS s CASCADE", "CREATE SCHEMA s", ...creates].join(";"));
  const { tables } = await dialect.read(database, async (reader) =>
    withInferredViews(await reader.readCatalog(), await reader.readViews(), () => true),
  );
  return queries.map((_, index) => tables.find(({ name }) => name === `v${index}`));
}

test("the keys of views", async () => {
  const expected = {
    "SELECT * FROM a": "id | code",
    'SELECT code AS ":x (y) {z}\\", id AS "<>" FROM a WHERE code <> \'} ) {\'': "<> | :x (y) {z}\\",
    "SELECT n, ref FROM a": "",
    "SELECT id + 0 AS id FROM a": "",
    "SELECT id FROM a WHERE id = 1": "id",
    "SELECT id FROM a ORDER BY n LIMIT 2": "id",
    "SELECT id FROM s.v0": "id",
    "SELECT b.id, a.id AS a FROM b JOIN a ON a.id = b.ref": "id",
    "SELECT b.id FROM a, b WHERE b.code = a.code AND a.n > 0": "id",
    "SELECT id FROM a JOIN b USING (id)": "id",
    "SELECT b.id FROM b JOIN a ON a.id = b.ref OR a.id = 1": "",
    "SELECT b.id FROM b JOIN a ON a.id < b.ref": "",
    "SELECT a.id FROM a JOIN b ON a.id = b.ref": "",
    "SELECT b.id FROM b LEFT JOIN a ON a.id = b.ref LEFT JOIN a up ON up.id = a.ref": "id",
    "SELECT b.id FROM a RIGHT JOIN b ON a.id = b.ref": "id",
    "SELECT b.id FROM a LEFT JOIN b ON a.id = b.ref": "",
    "SELECT a.id FROM a FULL JOIN b ON a.id = b.id": "",
    "SELECT b.id FROM b LEFT JOIN c ON c.ref = b.id AND c.code = 'x'": "id",
    "SELECT a.n, a.id AS a, b.id AS b FROM a CROSS JOIN b": "a,b",
    "SELECT a.id, a.n, count(*) FROM a JOIN b ON a.id = b.ref GROUP BY a.id, a.n": "id",
    "SELECT ref, code, count(*) FROM b GROUP BY 1, 2": "ref,code",
    "SELECT ref FROM b GROUP BY ref, code": "",
    "SELECT ref FROM b GROUP BY ROLLUP (ref)": "",
    "SELECT b.ref, a.code FROM b LEFT JOIN a ON a.id = b.n AND a.id = 1 GROUP BY 1, 2": "",
    "SELECT a.id, up.code, count(*) FROM a LEFT JOIN a up ON up.id = a.ref JOIN b ON b.ref = a.id GROUP BY 1, 2": "id",
    "SELECT DISTINCT code FROM b": "code",
    "SELECT DISTINCT ON (ref) ref, code FROM b": "ref",
    "SELECT a.id, t.count FROM a LEFT JOIN (SELECT ref, count(*) FROM b GROUP BY ref) t ON t.ref = a.id": "id",
    "SELECT id, t.count FROM a, LATERAL (SELECT count(*) FROM b WHERE b.ref = a.id) t": "id",
    "SELECT a.id FROM a, LATERAL (SELECT b.id FROM b WHERE b.ref = a.id) t": "",
    "WITH t AS (SELECT id FROM a), u AS (SELECT * FROM t) SELECT * FROM (SELECT * FROM u) w": "id",
    "WITH RECURSIVE t AS (SELECT id FROM a UNION ALL SELECT id + 9 FROM t WHERE id < 9) SELECT * FROM t": "",
    "SELECT id, rank() OVER (ORDER BY n) FROM a": "id",
    "SELECT id, generate_series(1, 2) FROM a": "",
    "SELECT id FROM a, generate_series(1, 2)": "",
    "SELECT id FROM a UNION ALL SELECT id FROM b": "",
    "SELECT id FROM parent": "",
    "SELECT oid::int FROM pg_class": "",
    "SELECT a AS whole, ctid::text AS place FROM a": "",
    "VALUES (1)": "",
  };
  const queries = Object.keys(expected);
  const keys = (await infer(queries)).map(({ indexes }) => indexes.map(({ columns }) => columns.join()).join(" | "));
  expect(Object.fromEntries(queries.map((query, index) => [query, keys[index]]))).toEqual(expected);
});

const COLUMNS = ["id", "code", "n", "ref"];
const number = fc.constantFrom("id", "n", "ref");
const source = fc.constantFrom(
  "a",
  "b",
  "c",
  "a",
  "b",
  "(SELECT ref AS id, min(code) AS code, min(n) AS n, ref FROM b GROUP BY ref)",
);
const join = fc.record({
  kind: fc.constantFrom("", "", "LEFT", "LEFT", "RIGHT", "FULL"),
  source,
  earlier: fc.nat(),
  columns: fc.oneof(fc.tuple(number, number), fc.constant(["code", "code"]), fc.constant(["id", "ref"])),
  more: fc.constantFrom("", "", "AND $.code = 'x'", "AND t0.id = 1", "AND t0.n > 0"),
});
const query = fc
  .record({
    source,
    joins: fc.array(join, { maxLength: 2 }),
    outputs: fc.array(fc.tuple(fc.nat(), fc.constantFrom("id", ...COLUMNS)), { minLength: 1, maxLength: 5 }),
    form: fc.constantFrom("plain", "plain", "distinct", "grouped", "grouped by more"),
  })
  .map(({ source, joins, outputs, form }) => {
    const from = joins.map(({ kind, source, earlier, columns: [own, other], more }, index) => {
      const alias = `t${index + 1}`;
      return `${kind} JOIN ${source} ${alias} ON ${alias}.${own} = t${earlier % (index + 1)}.${other} ${more.replace("$", alias)}`;
    });
    const columns = outputs.map(([alias, column]) => `t${alias % (joins.length + 1)}.${column}`);
    const groups = { grouped: `GROUP BY ${columns}`, "grouped by more": `GROUP BY ${columns}, t0.n` }[form] ?? "";
    const list = columns.map((column, index) => `${column} AS o${index}`);
    return `SELECT ${form === "distinct" ? "DISTINCT" : ""} ${list} FROM ${source} t0 ${from.join(" ")} ${groups}`;
  });

test("what is inferred of any view holds for its rows", async () => {
  let keyCount = 0;
  const property = fc.asyncProperty(fc.array(query, { minLength: 30, maxLength: 30 }), async (queries) => {
    for (const [index, { columns, indexes, foreignKeys }] of (await infer(queries)).entries()) {
      const view = `s.v${index} v`;
      const violations = [
        "SELECT WHERE false",
        ...columns.filter(({ notNull }) => notNull).map(({ name }) => `SELECT FROM ${view} WHERE ${name} IS NULL`),
        ...indexes.map(
          ({ columns: key }) => `SELECT FROM ${view} WHERE (${key}) IS NOT NULL GROUP BY ${key} HAVING count(*) > 1`,
        ),
        ...foreignKeys.map(
          ({ columns: link, target, references }) =>
            `SELECT FROM ${view} WHERE (${link}) IS NOT NULL AND (${link}) NOT IN (SELECT ${references} FROM ${target.name})`,
        ),
      ];
      keyCount += indexes.length;
      expect([queries[index], await database.sql(violations.join(" UNION ALL "))]).toEqual([queries[index], []]);
    }
  });
  await fc.assert(property, { ...propertyOptions({ numRuns: 4, seed: 1 }), endOnFailure: true });
  expect(keyCount).toBeGreaterThan(20);
});
