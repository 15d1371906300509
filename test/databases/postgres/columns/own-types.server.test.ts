import { Between, In, LessThan, Not } from "typeorm";
import { onServer } from "../../../support/database";
import { useProject } from "../../../support/project";
import { idsWhere, onServerWith, pagedIds, planOf, usePulled } from "./support";

const EXTENSIONS = `CREATE SCHEMA "Ext"; ${["citext", "ltree", "hstore", "cube", "isn"]
  .map((name) => `CREATE EXTENSION ${name} SCHEMA "Ext";`)
  .join(" ")}`;

onServer("types whose extension is not on the search path", () => {
  const { p } = usePulled(`${EXTENSIONS}
    CREATE DOMAIN email AS "Ext".citext CHECK (VALUE::text LIKE '%@%');
    CREATE TYPE span AS RANGE (subtype = float8);
    CREATE TYPE pair AS (x integer, y text);
    CREATE TABLE sample (id serial PRIMARY KEY, name "Ext".citext UNIQUE, email email, path "Ext".ltree, props "Ext".hstore,
      shape "Ext".cube, isbn "Ext".isbn13, span span, spot point, pair pair, names "Ext".citext[], boxes box[]);
    INSERT INTO sample VALUES
      (DEFAULT, 'Bo', 'Bo@x', 'a.b', 'a=>1,b=>2', '(10)', '978-0-393-04002-9', '[10,11)', '(1,2)', '(1,a)', '{Ab}', '{(1,1),(0,0);(3,3),(2,2)}'),
      (DEFAULT, 'al', 'al@x', 'a', 'c=>1', '(9)', '978-3-16-148410-0', '[9,11)', '(3,4)', '(2,b)', '{cd}', '{}'),
      (DEFAULT, 'Cy', 'Cy@x', 'a_b', 'a=>2', '(2)', '978-0-306-40615-7', '[2,3)', '(5,6)', '(3,c)', '{}', '{}');

    CREATE TABLE member (handle "Ext".citext PRIMARY KEY);
    CREATE TABLE post (id serial PRIMARY KEY, member_id "Ext".citext REFERENCES member);
    CREATE INDEX ON post (member_id);
    CREATE TABLE topic (path "Ext".ltree PRIMARY KEY);
    CREATE TABLE team (name "Ext".citext PRIMARY KEY, parent_id "Ext".citext REFERENCES team);
    CREATE INDEX ON team (parent_id);
    INSERT INTO team VALUES ('a', NULL), ('b', 'A'), ('c', 'B');
    CREATE TABLE interest (handle "Ext".citext REFERENCES member, path "Ext".ltree REFERENCES topic, PRIMARY KEY (handle, path));
    INSERT INTO member VALUES ('Kim'); INSERT INTO post (member_id) VALUES ('KIM');
    INSERT INTO topic VALUES ('a'), ('a.b'); INSERT INTO interest VALUES ('kIm', 'a.b')`);

  test.each([
    ['name: { eq: "BO" }', [1]],
    ['name: { ne: "BO" }', [2, 3]],
    ['name: { in: ["bo", "AL"] }', [1, 2]],
    ['name: { lt: "BZ" }', [1, 2]],
    ['name: { startsWith: "b" }', [1]],
    ['name: { icontains: "L" }', [2]],
    ['email: { eq: "bo@X" }', [1]],
    ['email: { gt: "b" }', [1, 3]],
    ['path: { in: ["a", "z"] }', [2]],
    ['path: { gte: "a.b" }', [1, 3]],
    ['path: { contains: "." }', [1]],
    ['props: { eq: "b => 2, a => 1" }', [1]],
    ['shape: { lt: "9.5" }', [2, 3]],
    ['isbn: { eq: "9780393040029" }', [1]],
    ['span: { gt: "[9.0, 11.0)" }', [1]],
    ['spot: { eq: "(1.0, 2)" }', [1]],
    ['pair: { in: ["(02,b)"] }', [2]],
    ['names: { has: "AB" }', [1]],
    ['names: { eq: ["CD"] }', [2]],
    ['boxes: { has: "(2,2),(3,3)" }', [1]],
  ])("{ %s } matches %j", async (where, ids) => {
    expect(await idsWhere(p, "samples", `{ ${where} }`)).toEqual(ids);
  });

  test.each(["name", "email", "path", "props", "shape", "isbn", "span"])(
    "pages follow the order of %s",
    async (name) => {
      const ids = (await p.sql(`SELECT id FROM sample ORDER BY ${name} DESC`)).map(({ id }) => id);
      expect(await pagedIds(p, "samplesConnection", `[{ ${name}: DESC }]`)).toEqual(ids);
    },
  );

  test("aggregates use that order", async () => {
    expect(await p.data("{ samplesAggregate { min { name shape } max { path } } }")).toEqual({
      samplesAggregate: { min: { name: "al", shape: "(2)" }, max: { path: "a_b" } },
    });
  });

  test("a lookup and a relation use their indexes", async () => {
    expect(await planOf(p, '{ sample(name: "bo") { id } }')).toMatch(/Index Cond: \(name /);
    expect(await planOf(p, "{ members { posts { id } } }")).toMatch(/post_member_id_idx.*\n *Index Cond/);
  });

  test("relations, many-to-many fields and trees follow such keys", async () => {
    expect(
      await p.data(`{
        member(handle: "kim") { posts { member { handle } } topics { path members { handle } } }
        members(where: { topics: { some: { path: { eq: "a.b" } } } }) { handle }
        top: team(name: "A") { descendants { name depth } }
        leaf: team(name: "c") { ancestors { name } }
        teams(where: { ancestors: { some: { name: { eq: "B" } } } }) { name }
      }`),
    ).toEqual({
      member: { posts: [{ member: { handle: "Kim" } }], topics: [{ path: "a.b", members: [{ handle: "Kim" }] }] },
      members: [{ handle: "Kim" }],
      top: {
        descendants: [
          { name: "b", depth: 1 },
          { name: "c", depth: 2 },
        ],
      },
      leaf: { ancestors: [{ name: "a" }, { name: "b" }] },
      teams: [{ name: "c" }],
    });
  });

  test("writes find rows by such keys", async () => {
    expect(
      await p.data(`mutation {
        upsertSample(match: NAME, input: { name: "CY", boxes: ["(1,1),(0,0)", "(2,2),(0,0)"] }) { id boxes }
        createPost(input: { member: { handle: "kiM" } }) { member { handle } }
        createTeam(input: { name: "d", parentId: "A" }) { depth }
        deleteTopic(path: "a") { path }
      }`),
    ).toEqual({
      upsertSample: { id: 3, boxes: ["(1,1),(0,0)", "(2,2),(0,0)"] },
      createPost: { member: { handle: "Kim" } },
      createTeam: { depth: 1 },
      deleteTopic: { path: "a" },
    });
    const cycle = 'mutation { updateTeam(name: "a", input: { parentId: "C" }) { name } }';
    expect(await p.error(cycle)).toMatchObject({ code: "CYCLE" });
  });

  test("a link may spell its key differently, and is kept as it is given", async () => {
    const create = 'mutation { createPosts(inputs: [{ memberId: "KIM" }, { memberId: "kim" }]) { count } }';
    expect(await p.data(create)).toEqual({ createPosts: { count: 2 } });
    expect(await p.data('mutation { updatePost(id: 1, input: { memberId: "kIM" }) { memberId } }')).toEqual({
      updatePost: { memberId: "kIM" },
    });
    expect(await p.sql("SELECT member_id FROM post ORDER BY id DESC LIMIT 2")).toEqual([
      { member_id: "kim" },
      { member_id: "KIM" },
    ]);
  });

  test("TypeORM's conditions use the same operators", async () => {
    const ids = async (where) =>
      (await p.app.dataSource.getRepository("Sample").find({ where, order: { id: "ASC" } })).map(({ id }) => id);
    expect(await ids({ name: "BO" })).toEqual([1]);
    expect(await ids({ name: Not("BO"), path: In(["a", "a.b"]) })).toEqual([2]);
    expect(await ids({ name: Between("AA", "bz"), shape: LessThan("9.5") })).toEqual([2]);
  });

  test.each(["path", "props", "shape", "isbn", "span", "spot", "pair"])(
    "what %s rejects is bad input",
    async (name) => {
      const bad = '"a.. ( ="';
      for (const operation of [
        `{ samples(where: { ${name}: { eq: ${bad} } }) { id } }`,
        `{ samples(where: { ${name}: { in: [${bad}] } }) { id } }`,
        `mutation { createSample(input: { ${name}: ${bad} }) { id } }`,
        `mutation { updateSample(id: 1, input: { ${name}: ${bad} }) { id } }`,
      ]) {
        expect([operation, (await p.error(operation)).code]).toEqual([operation, "BAD_USER_INPUT"]);
      }
    },
  );

  test("so is a key that its type rejects", async () => {
    for (const operation of [
      '{ topic(path: "a..") { path } }',
      'mutation { deleteTopic(path: "a..") { path } }',
      'mutation { createInterest(input: { handle: "Kim", path: "a.." }) { path } }',
    ]) {
      expect([operation, (await p.error(operation)).code]).toEqual([operation, "BAD_USER_INPUT"]);
    }
  });
});

onServer("a hand-written model that does not name the types", () => {
  const p = useProject({
    sql: `${EXTENSIONS} CREATE TABLE account (id serial PRIMARY KEY, name "Ext".citext UNIQUE, path "Ext".ltree, tags varchar(5)[])`,
    schema: `type Account @entity @allow(to: [CREATE, READ], where: { name: { ne: "hidden" } }) {
      id: Int! name: String @unique path: String @column(type: "ltree") tags: [String!] }`,
  });

  test("writes, filters and rules still use them", async () => {
    await p.sql("INSERT INTO account (name) VALUES ('HIDDEN')");
    await p.data(
      'mutation { createAccount(input: { name: "Kim", path: "a.b", tags: ["x"] }) { id } }',
      {},
      { viewer: { id: "1" } },
    );
    const query = `{ accounts { name } account(name: "KIM") { path } accountsAggregate { max { name } }
      tagged: accounts(where: { tags: { has: "x" } }) { id } }`;
    expect(await p.data(query, {}, { viewer: { id: "1" } })).toEqual({
      accounts: [{ name: "Kim" }],
      account: { path: "a.b" },
      accountsAggregate: { max: { name: "Kim" } },
      tagged: [{ id: 2 }],
    });
  });
});

onServer("domains", () => {
  const { p } = usePulled(`
    CREATE EXTENSION intarray;
    CREATE TYPE mood AS ENUM ('low', 'high');
    CREATE DOMAIN positive AS integer CHECK (VALUE > 0); CREATE DOMAIN code AS varchar(3); CREATE DOMAIN price AS numeric(5, 2);
    CREATE DOMAIN feeling AS mood; CREATE DOMAIN moment AS timestamptz; CREATE DOMAIN words AS text[]; CREATE DOMAIN tiny AS smallint;
    CREATE TABLE thing (id serial PRIMARY KEY, sizes positive[], codes code[], prices price[], feeling feeling,
      feelings feeling[], moments moment[], words words, tinies tiny[]);
    CREATE INDEX ON thing USING gin (sizes array_ops);
    INSERT INTO thing VALUES (DEFAULT, '{1,2}', '{abc}', '{1.23}', 'low', '{high}', '{2026-01-01Z}', '{a}', '{1}'),
      (DEFAULT, '{3}', '{}', '{}', 'high', '{}', '{}', '{}', '{}')`);

  test.each([
    ["sizes: { has: 1 }", [1]],
    ["sizes: { hasAny: [3, 4] }", [2]],
    ["sizes: { eq: [3] }", [2]],
    ['codes: { has: "abc" }', [1]],
    ['codes: { has: "abcd" }', []],
    ['prices: { has: "1.23" }', [1]],
    ['prices: { has: "1.234" }', []],
    ["feeling: { eq: LOW }", [1]],
    ["feeling: { gt: LOW }", [2]],
    ["feelings: { has: HIGH }", [1]],
    ['moments: { has: "2026-01-01T00:00:00Z" }', [1]],
    ['words: { hasAll: ["a"] }', [1]],
    ["tinies: { hasAny: [1, 70000] }", [1]],
  ])("{ %s } matches %j", async (where, ids) => {
    expect(await idsWhere(p, "things", `{ ${where} }`)).toEqual(ids);
  });

  test("an array of a domain uses its index", async () => {
    expect(await planOf(p, "{ thingsAggregate(where: { sizes: { has: 1 } }) { count } }")).toMatch(/thing_sizes_idx/);
  });

  test("they are written and edited, and refuse what their checks do", async () => {
    const update = (input) => `mutation { updateThing(id: 2, input: { ${input} }) { sizes codes feelings } }`;
    expect(await p.data(update('_append: { sizes: [5] }, codes: ["x"], feelings: [LOW]'))).toEqual({
      updateThing: { sizes: [3, 5], codes: ["x"], feelings: ["LOW"] },
    });
    for (const operation of [update("sizes: [0]"), "{ things(where: { sizes: { has: 0 } }) { id } }"]) {
      expect(await p.error(operation)).toMatchObject({
        code: "BAD_USER_INPUT",
        message: expect.stringContaining('the check "positive_check"'),
      });
    }
  });
});

onServerWith({ icu: true })("collations", () => {
  const { p } = usePulled(`
    CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
    CREATE TABLE shelf (id text COLLATE "C" PRIMARY KEY);
    CREATE TABLE label (id text COLLATE loose PRIMARY KEY);
    CREATE TABLE book (id serial PRIMARY KEY, title text COLLATE loose, shelf_id text COLLATE "en-x-icu" REFERENCES shelf,
      label_id text COLLATE loose REFERENCES label);
    CREATE INDEX ON book (shelf_id);
    CREATE TABLE stock (shelf_id text COLLATE "POSIX" REFERENCES shelf, book_id integer REFERENCES book, PRIMARY KEY (shelf_id, book_id));
    INSERT INTO shelf VALUES ('s'), ('S'); INSERT INTO label VALUES ('New');
    INSERT INTO book VALUES (DEFAULT, 'Éric', 's', 'NEW'); INSERT INTO stock VALUES ('S', 1)`);

  test.each(['eq: "éRIC"', 'icontains: "éR"', 'ilike: "%IC"', 'contains: "ri"', 'startsWith: "É"', 'like: "%c"'])(
    "{ %s } works under one that is not deterministic",
    async (test) => expect(await idsWhere(p, "books", `{ title: { ${test} } }`)).toEqual([1]),
  );

  test("a link joins columns of two collations, through the index of either end", async () => {
    const query = "{ books { shelf { id books { id } } label { id } shelves { id } } }";
    expect(await p.data(query)).toEqual({
      books: [{ shelf: { id: "s", books: [{ id: 1 }] }, label: { id: "New" }, shelves: [{ id: "S" }] }],
    });
    const plan = await planOf(p, query);
    expect(plan).toMatch(/shelf_pkey.*\n *Index Cond/);
    expect(plan).toMatch(/book_shelf_id_idx.*\n *Index Cond/);
  });
});

onServerWith({ icu: true })("a link whose collation differs from its key's in what is equal", () => {
  const p = useProject({
    sql: `CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
      CREATE TABLE exact (id text PRIMARY KEY); CREATE TABLE vague (id text COLLATE loose PRIMARY KEY);
      CREATE TABLE item (id integer PRIMARY KEY, exact_id text COLLATE loose, vague_id text COLLATE "C");
      INSERT INTO exact VALUES ('A'), ('a'); INSERT INTO vague VALUES ('B'); INSERT INTO item VALUES (1, 'a', 'b')`,
    schema: `type Exact @entity { id: String! @id items: [Item!]! } type Vague @entity { id: String! @id items: [Item!]! }
      type Item @entity { id: Int! exact: Exact @relation(constraint: false) vague: Vague @relation(constraint: false) }`,
  });

  test("the key's collation decides", async () => {
    const query = `{ items { exact { id } vague { id } } exact(id: "A") { items { id } } vague(id: "b") { items { id } } }`;
    expect(await p.data(query)).toEqual({
      items: [{ exact: { id: "a" }, vague: { id: "B" } }],
      exact: { items: [] },
      vague: { items: [{ id: 1 }] },
    });
  });
});
