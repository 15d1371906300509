import fc from "fast-check";
import { byDialect } from "../../support/dialects";
import { useProject } from "../../support/project";
import { propertyOptions } from "../../support/property";

const OWN = `{ owner: { eq: { _claim: "sub" } } }`;
const p = useProject({
  env: { ESPALIER_ENCRYPTION_KEYS: Buffer.alloc(32, 1).toString("base64") },
  schema: /* GraphQL */ `
    type Product @entity @allow(where: { hidden: { eq: false } }) {
      id: Int!
      hidden: Boolean!
    }

    type Basket @entity @audited @allow(where: ${OWN}) {
      id: UUID!
      owner: String! @default(claim: "sub")
      code: String @unique @trim @column(length: 4)
      secret: String @encrypted @default(value: "same")
      data: JSON
      version: Int! @version
      items: [Item!]!
    }

    type Item @entity @allow(where: { basket: ${OWN}, quantity: { lt: 8 } }) {
      id: Int!
      basket: Basket! @relation(onDelete: CASCADE)
      product: Product!
      quantity: Int! @check(sql: "{quantity} > 0")
      price: Decimal @column(precision: 4, scale: 1)
    }

    type Note @entity @allow(where: { n: { eq: 1 } }) @allow(where: { n: { eq: 2 } }) {
      id: Int!
      n: Int!
    }

    type Memo @entity @allow(where: { OR: [{ n: { eq: 1 } }, { lines: { some: { n: { eq: 1 } } } }] }) {
      id: Int!
      n: Int!
      lines: [Line!]!
    }

    type Sheet @entity @allow(where: { lines: { some: { n: { eq: 1 } } } }) {
      id: Int!
      lines: [Line!]!
    }

    type Line @entity @allow {
      id: Int!
      n: Int!
      memo: Memo
      sheet: Sheet
    }
  `,
  seed: "INSERT INTO product (hidden) VALUES (false), (false), (true)",
});

const FIELDS = "owner code secret data version items { productId quantity price }";
const CREATE = `mutation ($input: BasketCreateInput!) { createBasket(input: $input) { ${FIELDS} } }`;
const as = (id) => ({ viewer: { id, roles: [] } });
const items = (...quantities) => quantities.map((quantity) => ({ productId: 1, quantity }));

/** The full write path sets a savepoint before it writes several rows, and a cached plan does not. */
async function usesPlan(run) {
  const statements = await p.statements(run);
  return !statements.some(({ text }) => text.startsWith("SAVEPOINT"));
}

beforeEach(() => p.sql("DELETE FROM basket"));

test("a plan gives each request its own values, claims, keys and ciphertexts", async () => {
  for (const [id, quantity] of [["ada", 1] as const, ["bob", 2] as const, ["ada", 3] as const]) {
    const input = { code: ` ${id}${quantity} `, items: items(quantity, quantity + 1) };
    const run = async () =>
      expect((await p.data(CREATE, { input }, as(id))).createBasket).toMatchObject({
        owner: id,
        code: id + quantity,
        secret: "same",
        items: input.items,
      });
    expect(await usesPlan(run)).toBe(true);
  }
  for (const column of ["id", "secret"]) expect(await p.sql(`SELECT DISTINCT ${column} FROM basket`)).toHaveLength(3);
});

test("a plan that was made for a viewer is not used without one", async () => {
  await p.data(CREATE, { input: { items: items(1) } }, as("ada"));
  expect(await p.error(CREATE, { input: { items: items(1) } })).toMatchObject({ code: "UNAUTHENTICATED" });
});

test("a failure is reported at its place, the earlier fields are undone, and the plan comes back", async () => {
  const both = `mutation ($a: BasketCreateInput!, $b: BasketCreateInput!) {
    a: createBasket(input: $a) { id }  b: createBasket(input: $b) { id }
  }`;
  const good = { items: items(1, 1, 1) };
  const error = await p.error(both, { a: good, b: { items: items(1, 0, 1) } }, as("ada"));
  expect(error).toMatchObject({ code: "BAD_USER_INPUT", inputPath: ["input", "items", 1, "quantity"] });
  expect(await p.sql("SELECT id FROM basket")).toEqual([]);

  const used = [];
  for (let n = 0; n < 6; n++) used.push(await usesPlan(() => p.data(CREATE, { input: good }, as("ada"))));
  expect([used[0], used[5]]).toEqual([false, true]);
  expect(await p.count("item")).toBe(18);
});

test.each([
  ["Note", "n: 2"],
  ["Memo", "n: 2, lines: [{ n: 1 }]"],
  ["Sheet", "lines: [{ n: 2 }, { n: 1 }]"],
])("a %s that meets its rules in one of several ways is written once, and skips no key", async (type, input) => {
  const create = `mutation { row: create${type}(input: { ${input} }) { id } }`;
  for (const id of [1, 2]) expect(await p.data(create, {}, as("ada"))).toEqual({ row: { id } });
});

describe("without access rules", () => {
  const open = useProject({
    schema: /* GraphQL */ `
      type Plain @entity {
        id: Int!
        name: String
      }
      type Coded @entity {
        id: String! @default(sql: "${byDialect({ postgres: "md5(random()::text)", mysql: "uuid()", sqlite: "hex(randomblob(16))" })}")
        name: String
      }
      type Person @entity {
        id: Int!
        email: String @unique
      }
      type Letter @entity {
        id: Int!
        address: String
        to: Person @relation(fields: ["address"], references: ["email"])
      }
    `,
    seed: "INSERT INTO coded VALUES ('', 'another row')",
  });

  test("an update that changes nothing does not repeat the fields before it", async () => {
    const both = `mutation { a: createPlain(input: { name: "q" }) { id }  b: updatePlain(id: 1, input: { name: "q" }) { name } }`;
    for (const id of [1, 2]) expect(await open.data(both)).toEqual({ a: { id }, b: { name: "q" } });
    for (const name of ["q", "r", "r"]) {
      const update = "mutation ($name: String) { updatePlain(id: 1, input: { name: $name }) { name } }";
      expect(await open.data(update, { name })).toEqual({ updatePlain: { name } });
    }
  });

  test("rows whose keys cannot be passed between statements are returned", async () => {
    const person = await open.data(`mutation { createPerson(input: { email: "a" }) { id email } }`);
    expect(person).toEqual({ createPerson: { id: 1, email: "a" } });
    const inputs = Array.from({ length: 101 }, (_, n) => ({ name: String(n) }));
    for (const type of ["Plain", "Coded"]) {
      const create = `mutation ($inputs: [${type}CreateInput!]!) { made: create${type}s(inputs: $inputs) { nodes { name } } }`;
      expect(await open.data(create, { inputs })).toEqual({ made: { nodes: inputs } });
    }
  });
});

test("JSON literals of one shape keep their own values", async () => {
  for (const [literal, data] of [
    ["{a: 1}", { a: 1 }],
    ["{a: 2}", { a: 2 }],
    ["{a: []}", { a: [] }],
    ["{a: [{}]}", { a: [{}] }],
    ["{a: [{}, null]}", { a: [{}, null] }],
    ["{a: [{}, 1]}", { a: [{}, 1] }],
    ["{a: [{}, 2]}", { a: [{}, 2] }],
  ]) {
    const created = await p.data(`mutation { createBasket(input: { data: ${literal} }) { data } }`, {}, as("ada"));
    expect(created).toEqual({ createBasket: { data } });
  }
});

test("a request gets the same answer with and without a plan", async () => {
  const mostly = (usual, rare) =>
    fc.oneof({ arbitrary: fc.constantFrom(...usual), weight: 15 }, fc.constantFrom(...rare));
  const item = fc.record(
    {
      productId: mostly([1, 2], [3, 4]),
      quantity: mostly([1, 2, 7], [0, 8]),
      price: mostly(["1.5", "2", "-0", "3.10"], [null, "1.55"]),
    },
    { requiredKeys: ["productId", "quantity"] },
  );
  const input = fc.record(
    {
      owner: mostly([undefined], ["ada", "bob"]),
      code: mostly(["a", " a", "b", "c", "d", "e"], [null, "too long"]),
      items: fc.array(item, { minLength: 1, maxLength: 2 }),
    },
    { requiredKeys: ["items"] },
  );
  const requests = fc.array(fc.tuple(fc.constantFrom("ada", "bob"), input), { minLength: 3, maxLength: 3 });
  let planned = 0;
  const overHttp = async (id, input) => {
    let response;
    if ((await usesPlan(async () => (response = await p.run(CREATE, { input }, as(id))))) && response.data) planned++;
    return response;
  };
  // Only a request that can get a raw response uses plans.
  const inProcess = (id, input) => p.app.execute({ query: CREATE, variables: { input }, ...as(id) });
  const outcomes = async (run, given) => {
    await p.sql("DELETE FROM basket");
    const responses = [];
    for (const [id, input] of given) responses.push(await run(id, input));
    const rows = await p.sql(
      "SELECT owner, code, product_id, quantity, price FROM basket b JOIN item i ON basket_id = b.id ORDER BY i.id",
    );
    return JSON.parse(JSON.stringify({ responses, rows }));
  };
  await fc.assert(
    fc.asyncProperty(requests, async (given) =>
      expect(await outcomes(overHttp, given)).toEqual(await outcomes(inProcess, given)),
    ),
    propertyOptions({ numRuns: 40, seed: 7 }),
  );
  expect(planned).toBeGreaterThan(20);
});
