// Sends the same random operations to the embedded PostgreSQL and to the database under test, and compares the responses.

import { parseJson, stringifyJson } from "../../../src/core/common/json";
import { assertCovering, Tally } from "../../engine/access/random/random";
import { useProject } from "../../support/project";
import { propertyOptions } from "../../support/property";
import { KEY_COUNT, operationsOf } from "./random-operations";

// Keys are assigned, since each database skips other generated values after a failed write.
const schema = `
  extend schema @allow(roles: ["admin"])

  enum Size { SMALL MEDIUM LARGE }
  enum Level @storage(as: INT) { HIGH @value(is: 30) LOW @value(is: 10) }
  enum Colour @storage(as: TEXT) { RED GREEN BLUE }

  type Shelf @entity @tree(position: "position") @allow(where: { OR: [{ open: { ne: false } }, { id: { lt: 3 } }] }) {
    id: Int! @id(generated: false)
    name: String
    open: Boolean
    position: Int!
    parent: Shelf
    children: [Shelf!]!
    items: [Item!]!
  }

  type Item @entity @audited @allow(to: [READ]) @allow(where: { owner: { eq: { _claim: "sub" } } }) {
    id: Int! @id(generated: false)
    code: String @unique @column(length: 2)
    owner: String
    name: String
    stock: Int @check(sql: "{stock} <> 100", message: "Not a hundred.")
    serial: BigInt
    weight: Float
    price: Decimal @column(precision: 10, scale: 2)
    cost: Decimal @column(precision: 24, scale: 3) @allow(where: { owner: { eq: { _claim: "sub" } } }) @allow(roles: ["admin"])
    size: Size @default(value: MEDIUM)
    level: Level
    soldAt: DateTime
    madeOn: Date
    words: [String!]
    data: JSON
    version: Int! @version
    shelf: Shelf @relation(onDelete: SET_NULL)
    tags: [Tag!]!
    notes: [Note!]!
  }

  type Tag @entity @allow {
    id: Int! @id(generated: false)
    code: String @unique
    colour: Colour
    token: UUID
    seenAt: LocalDateTime
    opensAt: LocalTime
    picture: Bytes
    lasts: Duration
    amounts: [Decimal] @column(precision: 10, scale: 2)
    sizes: [Size!]
    extras: JSON @hidden
    rating: Int @extra(in: "extras")
    motto: String @extra(in: "extras")
    items: [Item!]!
  }

  interface Note @entity(discriminator: "kind") @allow(where: { item: { stock: { ne: 0 } } }) {
    id: Int! @id(generated: false)
    kind: String!
    item: Item! @relation(onDelete: CASCADE)
    text: String
  }
  type Review implements Note @entity @variant(is: "review") { stars: Int shelf: Shelf }
  type Question implements Note @entity @variant(is: "question") { answered: Boolean }
`;

const reference = useProject({ schema, embedded: true });
const other = useProject({ schema });

const ADMIN = { id: "root", roles: ["admin"] };
const tally = new Tally();

/** A cursor is opaque, and may spell its values in the database's own way. */
function comparable({ data, errors }) {
  return {
    data: data && parseJson(stringifyJson(data).replace(/("cursor\d*"):"[^"]*"/g, "$1:true")),
    errors: errors?.map(({ message, path, extensions: { code, inputPath } }) => ({ message, path, code, inputPath })),
  };
}

/** Gives each database's data, unless they answered with errors. Each has its own `variables`. */
async function send(document: string, viewer, variables: object[] = []) {
  const responses = await Promise.all(
    [reference, other].map((project, index) => project.run(document, variables[index], { viewer })),
  );
  const [expected, actual] = responses.map(comparable);
  // As text, so that the order of keys and the spelling of numbers count.
  if (stringifyJson(actual) !== stringifyJson(expected)) {
    const request = `${viewer.id}: ${document} ${stringifyJson(variables)}`;
    expect({ request, ...actual }).toEqual({ request, ...expected });
    expect(`${request} ${stringifyJson(actual)}`).toBe(`${request} ${stringifyJson(expected)}`);
  }
  const code = expected.errors?.[0].code ?? "OK";
  expect([document, code]).not.toEqual([document, expect.stringMatching(/INTERNAL|GRAPHQL/)]);
  tally.add([`${document.startsWith("mutation") ? "write" : "read"} ${code}`]);
  return expected.errors ? undefined : responses.map(({ data }) => data);
}

/** Writes each key but the last few. A write that is refused is tried again with other values. */
async function fill(operations, { below, chance }) {
  const link = (name: string, count: number) => (count > 0 && chance(80) ? [`${name}: ${1 + below(count)}`] : []);
  const count = KEY_COUNT - 3;
  const links = {
    Shelf: (id) => link("parentId", id - 1),
    Tag: () => [],
    Item: () => [...link("shelfId", count), `tags: { set: [{ id: ${1 + below(4)} }, { id: ${5 + below(4)} }] }`],
    Review: () => [`itemId: ${1 + below(count)}`],
    Question: () => [`itemId: ${1 + below(count)}`],
  };
  for (const [type, linksOf] of Object.entries(links)) {
    for (let id = 1; id <= count; id++) {
      if (type === (id % 2 ? "Review" : "Question")) continue;
      for (let tries = 0; tries < 5; tries++) {
        const fields = operations.plainFields(`${type}UpdateInput`).filter(() => below(4) >= tries);
        const input = [`id: ${id}`, ...fields, ...linksOf(id)];
        if (await send(`mutation { upsert${type}(match: ID, input: {${input}}) { id } }`, ADMIN)) break;
      }
    }
  }
}

test("random reads and writes get the same responses as from PostgreSQL", () => {
  const wanted = [
    "read OK",
    "write OK",
    "write BAD_USER_INPUT",
    "write CONFLICT",
    "write NOT_FOUND",
    "write FORBIDDEN",
  ];
  return assertCovering(
    propertyOptions({ numRuns: 1, seed: 15 }),
    () => tally.missing(wanted),
    async (random, isWanted) => {
      if (!isWanted(wanted)) return;
      const operations = operationsOf(reference.app.schema, random);
      await fill(operations, random);
      for (let step = 0; step < 200; step++) {
        const viewer = random.pick([ADMIN, ADMIN, { id: "ann" }]);
        if (random.chance(95)) {
          await send(random.chance(40) ? operations.mutation() : operations.query(), viewer);
          continue;
        }
        const document = operations.page();
        let cursors;
        do {
          const pages = await send(document, viewer, cursors);
          cursors = pages?.map(({ page }) => ({ cursor: page.pageInfo.cursor }));
        } while (cursors?.[0].cursor);
      }
    },
  );
});
