import { explained } from "../../engine/read/explain";
import { testDialect } from "../../support/dialects";
import { analyze, series } from "../../support/portable-sql";
import { useProject } from "../../support/project";

const ids = (rows) => rows.map(({ id }) => id);
const range = (first, last) => Array.from({ length: last - first + 1 }, (_, index) => first + index);

describe("levels", () => {
  const [PARENTS, BIG] = [2100, 3000];
  // Shelves 1 to 3 have 3,000 books each, and every other shelf has two.
  const p = useProject({
    schema: `
      type Shelf @entity { id: Int!  next: Shelf  books: [Book!]!  readers: [Reader!]! @relation(through: "Visit") }
      type Book @entity @index(fields: ["shelf", "id"]) @index(fields: ["shelf", "place", "id"]) {
        id: Int!  shelf: Shelf!  place: Int!  text: String }
      type Reader @entity { id: Int!  shelf: Shelf  twice: Int @computed(sql: "id * 2") }
      type Visit @entity { id: Int!  shelf: Shelf!  reader: Reader!  day: Int! }
      type Topic @entity @tree { id: Int!  parent: Topic  children: [Topic!]! }
      type Talk @entity { id: Int!  topic: Topic!  hall: Hall!  tags: [Tag!]!  speaker: String  lasts: Duration }
      type Hall @entity { id: Int!  talks: [Talk!]! }
      type Tag @entity { id: Int!  talks: [Talk!]! }`,
    seed: `
      INSERT INTO shelf (id) SELECT n FROM ${series(1, PARENTS)};
      UPDATE shelf SET next_id = id + 1 WHERE id < 100;
      INSERT INTO book (id, shelf_id, place) SELECT n, n % 3 + 1, -n FROM ${series(1, 3 * BIG)};
      INSERT INTO book (id, shelf_id, place) SELECT 10000 + n, n, 1 FROM ${series(4, PARENTS)};
      INSERT INTO book (id, shelf_id, place) SELECT 20000 + n, n, 0 FROM ${series(4, PARENTS)};
      INSERT INTO reader (id, shelf_id) VALUES (1, 7), (2, NULL);
      INSERT INTO visit (id, shelf_id, reader_id, day) VALUES (1, 1, 1, 1), (2, 1, 1, 2), (3, 1, 2, 1), (4, 2, 2, 1);
      INSERT INTO topic (id) SELECT n FROM ${series(1, 1000)};
      UPDATE topic SET parent_id = 1 WHERE id BETWEEN 2 AND 500;
      INSERT INTO hall (id) SELECT n FROM ${series(1, 100)};
      INSERT INTO tag (id) SELECT n FROM ${series(1, 100)};
      INSERT INTO talk (id, topic_id, hall_id, speaker, lasts)
        SELECT n, n, n % 100 + 1, 's' || (n % 7), 'P' || (n * 3 % 7 + 1) || 'DT' || (n % 59 + 1) || 'S' FROM ${series(1, 1000)};
      INSERT INTO tag_talk (tag_id, talk_id) SELECT hall_id, id FROM talk;
      ${analyze("shelf", "book", "topic", "talk", "hall", "tag", "tag_talk")}`,
  });

  test.each([
    ["books(limit: 2)", [3, 6]],
    ["books(orderBy: { id: DESC }, limit: 2)", [9000, 8997]],
    ["books(orderBy: { place: ASC }, limit: 2, offset: 1)", [8997, 8994]],
    ["books(orderBy: [{ place: DESC }, { id: DESC }], limit: 2)", [3, 6]],
  ])("%s of each parent comes from an index", async (field, first) => {
    const { data, touched } = await explained(p, `{ shelves(limit: 5) { ${field} { id shelf { id } } } }`);
    expect(ids(data.shelves[0].books)).toEqual(first);
    expect(touched).toBeLessThan(200);
  });

  test("the first page of each parent comes from an index", async () => {
    const page = "booksConnection(first: 2) { nodes { id } pageInfo { hasNextPage } }";
    const { data, touched } = await explained(p, `{ shelves(limit: 4) { ${page} } }`);
    expect(data.shelves.map(({ booksConnection }) => booksConnection.pageInfo.hasNextPage)).toEqual([
      true,
      true,
      true,
      false,
    ]);
    expect(touched).toBeLessThan(200);
  });

  test.each([4, 36, 37, 70, PARENTS])("the shelves up to %i each get their own slice", async (last) => {
    const { shelves } = await p.data(
      `{ shelves(offset: 3, limit: ${last - 3}) { books(orderBy: { place: ASC }, offset: 1, limit: 1) { id } } }`,
    );
    expect(shelves.map(({ books }) => ids(books))).toEqual(range(4, last).map((id) => [10000 + id]));
  });

  test.each([
    ["book(id: $id) { shelf { next { id } } }", 1, "single"],
    ["books(where: { place: { eq: $id } }, orderBy: { id: DESC }, limit: 5) { shelf { id } }", 1, "single"],
    ["shelves(where: { id: { gt: $id } }, limit: 3) { next { id } books { shelf { id } } }", 2, "snapshot"],
  ])("%s sends the same %i statements for any id, in the mode %s", async (field, count, mode) => {
    const textsFor = async (id) =>
      (await p.statements(() => p.data(`query ($id: Int!) { ${field} }`, { id }))).map(({ text }) => text);
    const sessions = jest.spyOn(p.database, "session");
    const [first, second] = [await textsFor(4), await textsFor(9)];
    const modes = sessions.mock.calls.map(([options]) => options.mode);
    sessions.mockRestore();
    expect(first).toHaveLength(count);
    expect(second).toEqual(first);
    expect(modes).toEqual([mode, mode]);
  });

  test("more to-one relations than a statement can join", async () => {
    const aliases = range(1, 70).map((index) => `n${index}: next { next { id } }`);
    const { shelves } = await p.data(`{ shelves(offset: 97, limit: 3) { ${aliases} } }`);
    const each = (value) => Object.fromEntries(range(1, 70).map((index) => [`n${index}`, value]));
    expect(shelves).toEqual([each({ next: { id: 100 } }), each({ next: null }), each(null)]);
  });

  test("a computed field may name a column that a related table has too", async () => {
    expect(await p.data("{ visits(limit: 3) { reader { twice shelf { id } } } }")).toEqual({
      visits: [1, 1, 2].map((id) => ({ reader: { twice: 2 * id, shelf: id === 1 ? { id: 7 } : null } })),
    });
  });

  test("a pair that a junction holds twice is one relation", async () => {
    const fields = "readers { id twice } first: readers(limit: 2) { id } readersAggregate { count }";
    const { shelves } = await p.data(`{ shelves(limit: 2) { ${fields} } }`);
    expect(shelves.map((shelf) => [ids(shelf.readers), ids(shelf.first), shelf.readersAggregate.count])).toEqual([
      [[1, 2], [1, 2], 2],
      [[2], [2], 1],
    ]);
  });

  test("parents that share a key count its rows once each, before the next level is read", async () => {
    const statements = await p.statements(async () => {
      const error = await p.error("{ books(limit: 40) { shelf { books { shelf { books { id } } } } } }");
      expect(error).toMatchObject({ code: "LIMIT_EXCEEDED", message: expect.stringContaining("limits.rows") });
    });
    expect(statements).toHaveLength(2);
  });

  test("of many long lists, few are read past the limit on rows", async () => {
    const statements = await p.statements(async () => {
      expect((await p.error(`{ ${range(1, 200).map((index) => `b${index}: books { id }`)} }`)).code).toBe(
        "LIMIT_EXCEEDED",
      );
    });
    expect(statements.length).toBeLessThan(15);
  });

  test("long texts are ordered and paged by what follows their first 1,024 bytes", async () => {
    const start = "x".repeat(3000);
    await p.sql(`UPDATE book SET text = '${start}' || (4 - id) WHERE id <= 3`);
    const query = `query ($after: String) {
      booksConnection(where: { id: { lte: 3 } }, orderBy: { text: ASC }, first: 1, after: $after) { edges { cursor node { id } } }
    }`;
    let after;
    for (const id of [3, 2, 1]) {
      const [edge] = (await p.data(query, { after })).booksConnection.edges;
      expect(edge.node).toEqual({ id });
      after = edge.cursor;
    }
  });

  test.each(["halls", "tags"])("a tree filter below %s does not pair its nodes with each of them", async (field) => {
    const talks = "talks(where: { topic: { within: { id: { eq: 1 } } } }) { id }";
    const { data, touched } = await explained(p, `{ parents: ${field}(limit: 100) { ${talks} } }`);
    expect(ids(data.parents[1].talks)).toEqual([1, 101, 201, 301, 401]);
    expect(touched).toBeLessThan(20_000);
  });

  test.each(["avg", "sum"])("groups are ordered by the %s of a Duration", async (fn) => {
    const { talksGroups } = await p.data(`{
      talksGroups(by: SPEAKER, orderBy: { ${fn}: { lasts: DESC } }) { key { speaker } ${fn} { lasts } }
    }`);
    expect(talksGroups.map(({ key }) => key.speaker)).toEqual(["s2", "s4", "s6", "s1", "s3", "s5", "s0"]);
  });

  const nested = (depth) => range(1, depth).reduce((next) => ({ next }), { id: { eq: 100 } } as object);
  const FILTERED = "query ($where: ShelfFilter) { shelves(where: $where) { id } }";

  test("a filter follows 25 relations", async () => {
    expect(await p.data(FILTERED, { where: nested(25) })).toEqual({ shelves: [{ id: 75 }] });
  });

  test("a filter that is nested more deeply than the database allows is refused", async () => {
    expect(await p.error(FILTERED, { where: nested(90) })).toMatchObject({
      code: "LIMIT_EXCEEDED",
      message: expect.stringContaining("nested"),
    });
  });
});

describe("an existing database", () => {
  const isSqlite = testDialect === "sqlite";
  const CODE = isSqlite ? "varchar(8) COLLATE NOCASE" : "varchar(8) CHARACTER SET latin1 COLLATE latin1_swedish_ci";
  const document = JSON.stringify({ text: "x".repeat(600_000) });
  const p = useProject({
    sql: `
      CREATE TABLE land (code ${CODE} PRIMARY KEY, inside ${CODE});
      CREATE TABLE town (id int PRIMARY KEY, land_code ${CODE}, name ${CODE} NOT NULL, facts json);
      CREATE INDEX town_land ON town (land_code);
      CREATE TABLE border (land_code ${CODE} NOT NULL, town_id bigint NOT NULL, PRIMARY KEY (land_code, town_id));
      CREATE VIEW sign AS SELECT land_code, name FROM town;
      INSERT INTO land VALUES ('EU', NULL), ('DE', 'eu'), ('fré', 'Eu');
      INSERT INTO town VALUES (1, 'de', 'b', '${document}'), (2, 'DE', 'B', '${document}'), (3, 'FRé', 'a', NULL), (4, 'De', 'b', NULL);
      INSERT INTO border VALUES ('de', 3), ('FRé', 1), ('fré', 2);`,
    schema: `
      type Land @entity @tree {
        code: String! @id @column(length: 8)
        inside: String @column(length: 8)
        parent: Land @relation(fields: ["inside"], constraint: false, index: false)
        children: [Land!]!
        towns: [Town!]! @relation(inverse: "land")
        near: [Town!]! @relation(through: "Border")
        sign: Sign @relation(fields: ["code"], references: ["landCode"], constraint: false, index: false)
      }
      type Town @entity {
        id: Int! @id(generated: false)
        landCode: String @column(length: 8)
        land: Land @relation(fields: ["landCode"], constraint: false)
        name: String! @column(length: 8)
        facts: JSON @column(type: "json")
      }
      type Border @entity {
        landCode: String! @id @column(length: 8)
        townId: Int! @id @column(type: "bigint")
        land: Land! @relation(fields: ["landCode"], constraint: false)
        town: Town! @relation(fields: ["townId"], constraint: false)
      }
      type Sign @entity(readOnly: true) { landCode: String! @id @column(length: 8)  name: String! @column(length: 8) }`,
  });

  test("links follow the columns' collation, in every form of statement", async () => {
    const { lands, towns } = await p.data(`{
      lands {
        code depth descendants { code } towns { id } two: towns(limit: 2) { id } townsAggregate { count }
        near { id } below: near(subtree: true) { id }
      }
      towns { land { code } }
    }`);
    expect(lands.map((land) => [land.code, land.depth, land.descendants.length, land.townsAggregate.count])).toEqual([
      ["DE", 1, 0, 3],
      ["EU", 0, 2, 0],
      ["fré", 1, 0, 1],
    ]);
    expect(lands.map((land) => [land.towns, land.two, land.near, land.below].map(ids))).toEqual([
      [[1, 2, 4], [1, 2], [3], [3]],
      [[], [], [], [1, 2, 3]],
      [[3], [3], [1, 2], [1, 2]],
    ]);
    expect(towns.map(({ land }) => land.code)).toEqual(["DE", "DE", "fré", "DE"]);
  });

  test("lookups and groups are exact", async () => {
    const data = await p.data(
      `{ land(code: "de") { code } townsGroups(by: NAME, limit: 3) { key { name } list { id } } }`,
    );
    expect(data.land).toBeNull();
    const groups = Object.fromEntries(data.townsGroups.map(({ key, list }) => [key.name, list.id]));
    expect(groups).toEqual({ a: [3], b: [1, 4], B: [2] });
  });

  test("paging passes through values that the collation takes as equal", async () => {
    const query = `query ($after: String) {
      townsConnection(orderBy: { name: ASC }, first: 1, after: $after) { nodes { id } pageInfo { endCursor } }
    }`;
    let after;
    for (const expected of [[3], [1], [2], [4], []]) {
      const { nodes, pageInfo } = (await p.data(query, { after })).townsConnection;
      expect(ids(nodes)).toEqual(expected);
      after = pageInfo.endCursor;
    }
  });

  test("a view that breaks its own key repeats no row", async () => {
    const { lands } = await p.data("{ lands { sign { landCode } } }");
    expect(lands.map(({ sign }) => sign?.landCode.toLowerCase())).toEqual(["de", undefined, "fré"]);
  });

  test("rows with large JSON values can be sorted", async () => {
    const towns = "towns(orderBy: { name: DESC }, limit: 2) { facts }";
    const data = await p.data(`{ ${towns} lands(limit: 2) { ${towns} all: towns { facts } } }`);
    const large = [JSON.parse(document), JSON.parse(document)].map((facts) => ({ facts }));
    expect(data.towns).toEqual(large);
    expect(data.lands[0]).toEqual({ towns: large, all: [...large, { facts: null }] });
  });
});
