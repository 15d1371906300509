import { createHash, randomUUID } from "node:crypto";
import { byDialect } from "../../support/dialects";
import { useProject } from "../../support/project";
import { authors, books, ids, schema, seed } from "./library";

const LONG = "aRelationNameOfThirtyCharacter";
const WIDE = Array.from({ length: 300 }, (_, index) => `field${index}`);

const p = useProject({
  settings: { limits: { bodyBytes: 20_000_000 } },
  schema: `${schema}
    type Link @entity { id: Int!  ${LONG}: Link }
    type Wide @entity { id: Int!  ${WIDE.map((name, index) => `${name}: Int! @default(value: ${index})`).join("\n")} }
    type Edition @entity @unique(fields: ["book", "number"]) { id: UUID!  isbn: String @unique  book: Book!  number: Int! }
    type Staff @entity { id: Int! }`,
  seed: `${seed}
    INSERT INTO link VALUES (9, NULL), ${[8, 7, 6, 5, 4, 3, 2, 1].map((id) => `(${id}, ${id + 1})`)};
    INSERT INTO wide (id) VALUES (1);
    INSERT INTO edition (id, isbn, book_id, number) VALUES ('${randomUUID()}', 'x-1', 1, 1), ('${randomUUID()}', 'x-2', 1, 2);`,
});

describe("lookups", () => {
  test("take any one whole key, and give null for no row", async () => {
    const data = await p.data(
      `{ a: edition(isbn: "x-2") { number } b: edition(bookId: 1, number: 1) { isbn } c: book(id: 99) { id } staffList { id } }`,
    );
    expect(data).toEqual({ a: { number: 2 }, b: { isbn: "x-1" }, c: null, staffList: [] });
  });

  test.each(["edition", "edition(bookId: 1)", 'edition(isbn: "x-1", bookId: 1, number: 1)', "edition(isbn: null)"])(
    "%s is refused",
    async (field) => {
      const { data, errors } = await p.run(`{ ${field} { id } book(id: 1) { id } }`);
      expect(errors).toMatchObject([{ path: ["edition"], extensions: { code: "BAD_USER_INPUT" } }]);
      expect(data).toEqual({ edition: null, book: { id: 1 } });
    },
  );
});

describe("bad input", () => {
  test.each([
    ["books(where: { title: { eq: null } })", /isNull/, ["where", "title", "eq"]],
    ["books(where: { OR: [{}, { author: null }] })", /isNull/, ["where", "OR", 1, "author"]],
    ["books(where: { tags: { some: null } })", /isNull/, ["where", "tags", "some"]],
    ["books(where: null)", /leave it out/, ["where"]],
    ['books(where: { note: { like: "a\\\\" } })', /backslash/, ["where", "note", "like"]],
    ['books(where: { note: { contains: "\\u0000" } })', /NUL/, ["where", "note", "contains"]],
    ["books(limit: -1)", /negative/, ["limit"]],
    ["books(offset: -1)", /negative/, ["offset"]],
    ["books(orderBy: { title: ASC, pages: ASC })", /exactly one field/, ["orderBy", 0]],
    ["books(orderBy: [{ id: ASC }, { author: {} }])", /exactly one field/, ["orderBy", 1, "author"]],
    ["books(orderBy: { title: null })", /direction/, ["orderBy", 0, "title"]],
    ["booksConnection(first: -1)", /negative/, ["first"]],
    ['booksConnection(after: "nonsense")', /damaged/, ["after"]],
    ["booksGroups(by: [])", /booksAggregate/, ["by"]],
    ["booksGroups(by: FORMAT, orderBy: { key: { title: ASC } })", /not in "by"/, ["orderBy", 0, "key", "title"]],
    ['authorsGroups(by: BORN, bucket: YEAR, timeZone: "Mars/Olympus")', /IANA/, ["timeZone"]],
    ['authorsGroups(by: BORN, bucket: YEAR, timeZone: "+02:00")', /IANA/, ["timeZone"]],
  ])("%s names its cause", async (field, message, inputPath) => {
    expect(await p.error(`{ ${field} { __typename } }`)).toMatchObject({
      code: "BAD_USER_INPUT",
      message: expect.stringMatching(message),
      inputPath,
    });
  });

  test("a plan that served good values refuses a bad one, with its path", async () => {
    const query = `query ($like: String, $limit: Int) { author(id: 1) { books(where: { note: { like: $like } }, limit: $limit) { id } } }`;
    await p.data(query, { like: "a", limit: 1 });
    const path = ["author", "books"];
    expect(await p.error(query, { like: "a\\", limit: 1 })).toMatchObject({
      path,
      inputPath: ["where", "note", "like"],
    });
    expect(await p.error(query, { like: "a", limit: -1 })).toMatchObject({ path, inputPath: ["limit"] });
  });

  test("a null in place of a variable's default, and a subscription, are the client's mistakes", async () => {
    const query = `query ($id: Int = 1) { books(where: { id: { in: [$id] } }) { id } }`;
    expect((await p.error(query, { id: null })).code).toBe("BAD_USER_INPUT");
    expect((await p.error(`subscription { books }`)).code).toMatch(/BAD_USER_INPUT|VALIDATION/);
  });

  test("a bad variable is traced to its argument", async () => {
    const query = `query ($test: DecimalFilter) { books(where: { OR: [{}, { price: $test }] }) { id } }`;
    expect(await p.error(query, { test: { in: ["1", "x"] } })).toMatchObject({
      code: "BAD_USER_INPUT",
      inputPath: ["where", "OR", 1, "price", "in", 1],
    });
  });

  test("a cursor is refused under another order, for another type, and with any character changed", async () => {
    const { endCursor } = (
      await p.data(`{ booksConnection(first: 2, orderBy: { pages: ASC }) { pageInfo { endCursor } } }`)
    ).booksConnection.pageInfo;
    const after = (field, cursor = endCursor) =>
      p.error(`query ($after: String) { ${field}, after: $after) { totalCount } }`, { after: cursor });
    expect((await after("booksConnection(orderBy: { pages: DESC }")).message).toMatch(/another order/);
    expect((await after("tagsConnection(first: 1")).message).toMatch(/another order/);
    for (let index = 0; index < endCursor.length; index++) {
      const damaged = endCursor.slice(0, index) + (endCursor[index] === "A" ? "B" : "A") + endCursor.slice(index + 1);
      expect((await after("booksConnection(orderBy: { pages: ASC }", damaged)).message).toMatch(/damaged/);
    }

    // This is like a cursor from before a migration that changed the column's type.
    const json = Buffer.from(
      Buffer.from(endCursor, "base64url")
        .toString("utf8", 4)
        .replace(/"\d+"]$/, '"text"]'),
    );
    const outdated = Buffer.concat([createHash("sha256").update(json).digest().subarray(0, 4), json]);
    expect(await after("booksConnection(orderBy: { pages: ASC }", outdated.toString("base64url"))).toMatchObject({
      code: "BAD_USER_INPUT",
      message: expect.stringContaining("cursor"),
    });
  });
});

describe("variables", () => {
  test.each([
    "{ title: { eq: $name } }",
    "{ NOT: { title: { eq: $name } } }",
    "{ OR: [{ title: { eq: $name } }, { note: { eq: $name } }] }",
    "{ author: { name: { eq: $name } } }",
    "{ tags: { some: { name: { eq: $name } } } }",
    "{ tags: { none: { books: { some: { title: { eq: $name } } } } } }",
  ])("%s is no condition when the variable is left out", async (where) => {
    expect((await p.data(`query ($name: String) { books(where: ${where}) { id } }`)).books).toHaveLength(books.length);
  });

  test("a branch of OR or an item of orderBy is dropped when its variable is omitted", async () => {
    const query = `query ($id: Int, $way: OrderByDirection) {
      books(where: { OR: [{ id: { eq: $id } }, { id: { lt: 3 } }] }, orderBy: [{ title: $way }, { id: DESC }]) { id }
    }`;
    expect(ids((await p.data(query)).books)).toEqual([2, 1]);
  });

  test("a filter may have more values than a statement has parameters", async () => {
    const OR = Array.from({ length: 66_000 }, (_, index) => ({
      id: index === 65_990 ? { in: [1] } : { eq: 66_002 - index },
    }));
    const data = await p.data(`query ($where: TagFilter) { tags(where: $where) { id } }`, { where: { OR } });
    expect(ids(data.tags)).toEqual([1, 3, 4, 5]);
  });

  test("one document gives the right rows for each set of values", async () => {
    const query = `query ($a: Int!, $b: Int!, $limit: Int) { books(where: { id: { in: [$a, $b] } }, limit: $limit) { id } }`;
    const run = async (variables) => ids((await p.data(query, variables)).books);
    expect(await run({ a: 1, b: 2, limit: 5 })).toEqual([1, 2]);
    expect(await run({ a: 4, b: 3, limit: 5 })).toEqual([3, 4]);
    expect(await run({ a: 4, b: 3, limit: 1 })).toEqual([3]);
    expect(await run({ a: 5, b: 6 })).toEqual([5, 6]);
  });

  test("a variable can stand inside a JSON literal", async () => {
    const query = `query ($b: JSON) { books(where: { facts: { contains: { b: $b } } }) { id } }`;
    for (const b of ["x", "y"]) {
      expect(ids((await p.data(query, { b })).books)).toEqual(ids(books.filter(({ facts }) => facts?.b === b)));
    }
  });
});

describe("selections", () => {
  test("relations 8 deep with 30-character names", async () => {
    let row = (await p.data(`{ link(id: 1) { ${`${LONG} { `.repeat(8)} id ${"}".repeat(8)} } }`)).link;
    for (let level = 0; level < 8; level++) row = row[LONG];
    expect(row).toEqual({ id: 9 });
  });

  test("300 fields of one type", async () => {
    const { wides } = await p.data(`{ wides { ${WIDE.join(" ")} } }`);
    expect(wides).toEqual([Object.fromEntries(WIDE.map((name, index) => [name, index]))]);
  });

  test("groups with more aggregates than a row has columns", async () => {
    const all = ["sum", "avg", "min", "max", "countDistinct", "list"].map((name) => `${name} { ${WIDE.join(" ")} }`);
    const { widesGroups } = await p.data(`{ widesGroups(by: FIELD0, orderBy: { count: DESC }, limit: 5) { ${all} } }`);
    expect(widesGroups).toMatchObject([{ sum: { field299: "299" }, max: { field7: 7 }, list: { field1: [1] } }]);
  });

  test("300 relation filters at once", async () => {
    const AND = Array.from({ length: 300 }, (_, index) => ({
      tags: index < 299 ? { some: { id: { gt: -index } } } : { none: { id: { eq: 1 } } },
    }));
    const data = await p.data(`query ($AND: [BookFilter!]) { books(where: { AND: $AND }) { id } }`, { AND });
    expect(ids(data.books)).toEqual(ids(books.filter(({ tagIds }) => tagIds.length > 0 && !tagIds.includes(1))));
  });

  test("aliases may be any name", async () => {
    const query = `{ __proto__: book(id: 1) { constructor: id __proto__: id } }`;
    const expected = '{"__proto__":{"constructor":1,"__proto__":1}}';
    expect(JSON.stringify(await p.data(query))).toBe(expected);
    expect(JSON.stringify((await p.app.execute({ query })).data)).toBe(expected);
  });

  test("a query of any depth is one statement on PostgreSQL, and elsewhere one for each to-many level", async () => {
    const query = `{ authors { portrait { width } books { tags { booksConnection { nodes { id } } } } } tagsAggregate { count } }`;
    expect(
      await p.statements(async () => expect((await p.data(query)).authors).toHaveLength(authors.length)),
    ).toHaveLength(byDialect({ postgres: 1, others: 5 }));
  });

  test("one request reads a relation, changes it, and reads it again", async () => {
    const data = await p.data(`mutation {
      first: updateEdition(isbn: "x-1", input: {}) { book { editions: id } }
      second: updateEdition(isbn: "x-1", input: { bookId: 2 }) { book { editions: id } }
      third: updateEdition(isbn: "x-1", input: { bookId: 1 }) { book { editions: id } }
    }`);
    expect([data.first.book, data.second.book, data.third.book]).toEqual([1, 2, 1].map((editions) => ({ editions })));
  });
});
