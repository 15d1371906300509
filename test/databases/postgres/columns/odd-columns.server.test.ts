import { onServer } from "../../../support/database";
import { filesIn } from "../../../support/folders";
import { useProject } from "../../../support/project";
import { differences, pullFrom } from "../../../tools/pull/support";
import { idsWhere, usePulled } from "./support";

onServer("JSON columns that are NOT NULL", () => {
  const sql = `CREATE DOMAIN document AS jsonb NOT NULL;
    CREATE TABLE setting (id integer PRIMARY KEY, value jsonb NOT NULL, raw json NOT NULL DEFAULT '{}', doc document DEFAULT '[]', note jsonb);
    CREATE TABLE plain (id integer PRIMARY KEY, value jsonb NOT NULL, raw json NOT NULL);
    INSERT INTO plain VALUES (1, '"null"', '[null, "\\u0000"]');
    INSERT INTO setting VALUES (1, '1', '1', '1', '1'), (2, 'null', 'null', 'null', 'null')`;
  const { p, source } = usePulled(sql);
  const stored = (id) => p.sql(`SELECT value::text, raw::text, doc::text, note::text FROM setting WHERE id = ${id}`);

  test("read JSON's null, and need no migration", async () => {
    expect(await p.data("{ setting(id: 2) { value raw doc } }")).toEqual({
      setting: { value: null, raw: null, doc: null },
    });
    expect(await differences(source)).toEqual([]);
  });

  test("stay required if they hold none, and a later pull leaves them so", async () => {
    const before = filesIn(source.dir, "schema");
    expect(before["schema/public.graphql"]).toMatch(/type Plain [^}]*value: JSON!\n {2}raw: JSON! /);
    await source.sql("INSERT INTO plain VALUES (2, 'null', 'null')");
    await pullFrom(source);
    expect(filesIn(source.dir, "schema")).toEqual(before);
    expect(await differences(source)).toEqual([]);
  });

  test("store null as JSON's null, where other columns store NULL", async () => {
    const nulls = "value: null, raw: null, doc: null, note: null";
    await p.data(`mutation {
      updateSetting(id: 1, input: { ${nulls} }) { id }
      createSettings(inputs: [{ id: 3, ${nulls} }, { id: 4, value: 4 }]) { count }
    }`);
    for (const id of [1, 3])
      expect(await stored(id)).toEqual([{ value: "null", raw: "null", doc: "null", note: null }]);
    expect(await stored(4)).toEqual([{ value: "4", raw: "{}", doc: "[]", note: null }]);
  });

  test("a create stores null too when it is the only row", async () => {
    await p.data("mutation { createSetting(input: { id: 5, value: null }) { id } }");
    expect(await stored(5)).toMatchObject([{ value: "null" }]);
  });

  describe("behind a required field", () => {
    const strict = useProject({
      sql,
      schema: "type Setting @entity { id: Int! value: JSON! }",
      expectedLogs: [/is required/],
    });

    test("JSON's null is an error that names the fix", async () => {
      expect((await strict.error("{ settings { value } }")).message).toMatch(
        /Setting.value .* make the field optional/,
      );
    });
  });
});

onServer("arrays of arrays", () => {
  const GRID = "{{1,2},{3,4}}";
  const NESTED = {
    passed: "grid",
    constant: `'${GRID}'::integer[]`,
    built: "ARRAY[line, ARRAY[3, 4]]",
    stacked: "(SELECT array_agg(l) FROM (VALUES (line), ('{3,4}')) AS v(l))",
    selected: "ARRAY(SELECT line UNION ALL SELECT ARRAY[3, 4])",
    chosen: "CASE WHEN id > 0 THEN coalesce(grid, '{}') END",
    joined: "grid[1:1] || ARRAY[3, 4]",
    widened: "grid::bigint[]",
  };
  const columns = Object.entries(NESTED).map(([name, expression]) => `${expression} AS ${name}`);
  const { p, source } = usePulled(`
    CREATE TYPE mood AS ENUM ('low'); CREATE DOMAIN moods AS mood[];
    CREATE DOMAIN ints AS integer[]; CREATE DOMAIN rows_of_ints AS ints[]; CREATE DOMAIN matrix AS integer[][];
    CREATE TABLE board (id serial PRIMARY KEY, line integer[], grid integer[][], ragged ints[], wrapped rows_of_ints, matrix matrix, moods moods[]);
    INSERT INTO board (line, grid) VALUES ('{1,2}', '${GRID}');
    CREATE VIEW shape AS SELECT ${columns}, line, ARRAY[id] AS ids, array_positions(line, 2) AS places FROM board WHERE id = 1;
    CREATE MATERIALIZED VIEW copy AS WITH every AS (SELECT s.built, b.line FROM shape s FULL JOIN board b USING (line))
      SELECT * FROM (SELECT * FROM every GROUP BY 1, 2) AS inner_rows`);

  test("those made through domains are text, which is written, read and compared", async () => {
    const row = { ragged: '{"{1,2}","{3}"}', wrapped: '{"{4}"}', matrix: GRID, moods: '{"{low}"}' };
    const create = `mutation ($input: BoardCreateInput!) { createBoard(input: $input) { ${Object.keys(row)} } }`;
    expect(await p.data(create, { input: row })).toEqual({ createBoard: row });
    expect(await idsWhere(p, "boards", `{ ragged: { eq: ${JSON.stringify(row.ragged)} } }`)).toEqual([2]);
    expect(await differences(source)).toEqual([]);
  });

  test("a view's are text too, and its other arrays stay lists", async () => {
    const nested = Object.fromEntries(Object.keys(NESTED).map((name) => [name, GRID]));
    expect(await p.data(`{ shapes { ${Object.keys(NESTED)} line ids places } copies { built line } }`)).toEqual({
      shapes: [{ ...nested, line: [1, 2], ids: [1], places: [2] }],
      copies: [{ built: GRID, line: [1, 2] }],
    });
    expect(filesIn(source.dir, "schema")["schema/public.graphql"]).toContain('String @column(type: "integer[][]")');
  });
});
