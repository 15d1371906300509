import { useProject } from "../../support/project";
import { EMPTY_SHOP, SHOP } from "./shop";
import { uuid, writing } from "./writing";

const p = useProject({ schema: SHOP });
const { mutate, refusal, count } = writing(p);
const names = (rows: { name: string }[]) => rows.map(({ name }) => name).sort();
const [A, B, ADA, ORDER] = [uuid(0xa), uuid(0xb), uuid(0xada), uuid(1)];

beforeEach(async () => {
  await p.sql(EMPTY_SHOP);
  await mutate(`
    createProducts(inputs: [{id: "${A}", sku: "A", name: "Awl"}, {id: "${B}", sku: "B"}]) { count }
    createCustomer(input: {id: "${ADA}", email: "ada@example.com", name: "Ada"}) { id }`);
});

const createOrder = (
  lines = `{label: "a", productId: "${A}", quantity: 1}, {label: "b", productId: "${B}", quantity: 2}`,
) => mutate(`createOrder(input: {id: "${ORDER}", customerId: "${ADA}", lines: [${lines}]}) { lines { id label } }`);
const updateOrder = (input: string) =>
  `updateOrder(id: "${ORDER}", input: {${input}}) { version lines(orderBy: [{label: ASC}]) { label quantity } }`;

describe("what a nested object means", () => {
  it("creates, links and matches in one request", async () => {
    const order = await mutate(`createOrder(input: {
      customer: {_match: EMAIL, email: " bo@example.com ", name: "Bo"}
      lines: [
        {product: {_match: SKU, sku: "A"}, quantity: 1}
        {product: {id: "${B}"}, quantity: 2}
        {product: {sku: "C", brand: {code: "acme"}}, quantity: 3}
      ]
    }) { customer { email } lines { quantity product { sku name brandCode version } } }`);
    expect(order).toEqual({
      customer: { email: "bo@example.com" },
      lines: [
        { quantity: 1, product: { sku: "A", name: "Awl", brandCode: null, version: 1 } },
        { quantity: 2, product: { sku: "B", name: "Unnamed", brandCode: null, version: 1 } },
        { quantity: 3, product: { sku: "C", name: "Unnamed", brandCode: "acme", version: 1 } },
      ],
    });
    expect(await count("product")).toBe(3);
  });

  it.each([
    [`customer: {id: "${uuid(9)}"}`, "NOT_FOUND", ["input", "customer"]],
    [`customerId: "${uuid(9)}"`, "NOT_FOUND", ["input", "customerId"]],
    [`customer: {_match: EMAIL, email: "new@example.com"}`, "NOT_FOUND", ["input", "customer"]],
    [`customer: {email: "ada@example.com", name: "Twin"}`, "CONFLICT", ["input", "customer", "email"]],
    [`customer: {_match: EMAIL, email: null, name: "X"}`, "BAD_USER_INPUT", ["input", "customer", "email"]],
    [`customer: {_match: EMAIL, name: "X"}`, "BAD_USER_INPUT", ["input", "customer", "email"]],
    [
      `customer: {_match: EMAIL, email: "ada@example.com", id: "${uuid(9)}"}`,
      "BAD_USER_INPUT",
      ["input", "customer", "id"],
    ],
    [`customer: null`, "BAD_USER_INPUT", ["input", "customer"]],
    [`customer: {id: "${ADA}"}, customerId: "${uuid(9)}"`, "BAD_USER_INPUT", ["input", "customer"]],
    [`customer: {id: "${ADA}", profile: {id: 77, bio: "x"}}`, "NOT_FOUND", ["input", "customer", "profile"]],
    [
      `customerId: "${ADA}", lines: [{productId: "${A}", quantity: 1}, {product: {id: "${uuid(9)}"}, quantity: 1}]`,
      "NOT_FOUND",
      ["input", "lines", 1, "product"],
    ],
    [
      `customerId: "${ADA}", lines: [{productId: "${A}", quantity: 1}, {productId: "${A}", quantity: 0}, {productId: "${A}", quantity: 1}]`,
      "BAD_USER_INPUT",
      ["input", "lines", 1, "quantity"],
    ],
  ])("refuses %s", async (input, code, inputPath) => {
    expect(await refusal(`createOrder(input: {${input}}) { id }`)).toMatchObject({ code, inputPath });
    expect([await count("order"), await count("customer")]).toEqual([0, 1]);
  });

  it("points a clash to _match, and a missing row to what would create it", async () => {
    const clash = await refusal(`createOrder(input: {customer: {email: "ada@example.com", name: "Twin"}}) { id }`);
    expect(clash.message).toBe(
      "Another Customer already has this email. To use that row, add _match: EMAIL; or give another value.",
    );
    const missing = await refusal(`createOrder(input: {customer: {_match: EMAIL, email: "x@example.com"}}) { id }`);
    expect(missing.message).toBe('There is no Customer with email "x@example.com". To create it, also give name.');
  });

  it("reports all missing fields together", async () => {
    const error = await refusal(
      `createOrder(input: {customer: {note: "?"}, lines: [{quantity: 1}, {productId: "${A}"}]}) { id }`,
    );
    expect(error.code).toBe("BAD_USER_INPUT");
    expect(error.message).toBe(
      "Required fields are missing: input.customer.email, input.customer.name, input.lines[0].product, input.lines[1].quantity.",
    );
  });

  it("suggests _match for an incomplete nested object that holds a unique key", async () => {
    const order = (match: string) =>
      `createOrder(input: {customer: {${match} email: "ada@example.com"}}) { customerId }`;
    expect((await refusal(order(""))).message).toBe(
      "Required fields are missing: input.customer.name. If input.customer is a row that exists, add _match: EMAIL to it.",
    );
    expect(await mutate(order("_match: EMAIL"))).toEqual({ customerId: ADA });
  });

  it("updates through a generated key, and takes a new UUID as a key only under a create", async () => {
    const order = await mutate(`createOrder(input: {id: "${ORDER}", customer: {id: "${ADA}", note: "vip"}
      lines: [{quantity: 1, product: {id: "${uuid(0xc)}", sku: "C"}}]}) { customer { name note } lines { productId } }`);
    expect(order).toEqual({ customer: { name: "Ada", note: "vip" }, lines: [{ productId: uuid(0xc) }] });
    const error = await refusal(updateOrder(`customer: {id: "${uuid(9)}", email: "n@example.com", name: "N"}`));
    expect(error).toMatchObject({ code: "NOT_FOUND", inputPath: ["input", "customer"] });
  });

  it("makes one row of a row that is named twice, by whichever keys", async () => {
    const order = await mutate(`createOrder(input: {customerId: "${ADA}", lines: [
      {quantity: 1, product: {id: "${uuid(0xc).toUpperCase()}"}}
      {quantity: 2, product: {_match: SKU, sku: "C", name: "Clamp"}}
      {quantity: 3, product: {_match: SKU, sku: "C", id: "${uuid(0xc)}", stock: 4}}
      {quantity: 4, product: {_match: SKU, sku: "A", stock: 5}}
      {quantity: 5, product: {id: "${A.toUpperCase()}", name: "Bradawl"}}
    ]}) { lines { product { id name stock version } } }`);
    const [clamp, awl] = [
      { id: uuid(0xc), name: "Clamp", stock: 4, version: 1 },
      { id: A, name: "Bradawl", stock: 5, version: 2 },
    ];
    expect(order.lines).toEqual([clamp, clamp, clamp, awl, awl].map((product) => ({ product })));

    const twins = await mutate(
      `createProducts(inputs: [{id: "${uuid(0xd)}", sku: "D"}, {id: "${uuid(0xd).toUpperCase()}", sku: "D"}]) { nodes { id } }`,
    );
    expect(twins.nodes).toEqual([{ id: uuid(0xd) }, { id: uuid(0xd) }]);
    expect(await count("product")).toBe(4);
  });

  it("refuses two values for one row's field, and lets two plainly new rows clash", async () => {
    const twice = await refusal(
      `upsertProducts(match: SKU, inputs: [{sku: "A", stock: 1}, {sku: "A", stock: 2}]) { count }`,
    );
    expect(twice).toMatchObject({ code: "BAD_USER_INPUT", inputPath: ["inputs", 1, "stock"] });
    const clash = await refusal(`createProducts(inputs: [{sku: "X"}, {sku: "Y"}, {sku: "X"}]) { count }`);
    expect(clash).toMatchObject({ code: "CONFLICT", inputPath: ["inputs", 2, "sku"] });
  });

  it("generates keys in input order", async () => {
    const { nodes } = await mutate(`createBrands(inputs: [
      {code: "x", products: [{sku: "1", tags: [{name: "t1"}, {name: "t2"}]}, {sku: "2", tags: [{name: "t3"}]}]}
      {code: "y", products: [{sku: "3"}]}
    ]) { nodes { id products { id sku tags { id name } } } }`);
    expect(nodes.map(({ id }) => id)).toEqual([1, 2]);
    const products = nodes.flatMap((brand) => brand.products);
    expect(products.map(({ sku }) => sku)).toEqual(["1", "2", "3"]);
    expect(products.map(({ id }) => id)).toEqual(products.map(({ id }) => id).sort());
    expect(products.map(({ id }) => id[14])).toEqual(["7", "7", "7"]);
    expect(products.flatMap(({ tags }) => tags)).toEqual([1, 2, 3].map((id) => ({ id, name: `t${id}` })));
  });
});

describe("collections", () => {
  it("adds to a parent that has children", async () => {
    await createOrder([..."abcde"].map((label) => `{label: "${label}", productId: "${A}", quantity: 1}`).join());
    const order = await mutate(updateOrder(`lines: {add: [{label: "f", productId: "${B}", quantity: 1}]}`));
    expect(order.lines.map(({ label }) => label).join("")).toBe("abcdef");
    expect(order.version).toBe(2);
  });

  it("deletes the owned rows that leave, freeing their keys for the new ones", async () => {
    const { lines } = await createOrder();
    const order = await mutate(
      updateOrder(`lines: {set: [{id: "${lines[0].id}", quantity: 9}, {label: "b", productId: "${A}", quantity: 7}]}`),
    );
    expect(order).toEqual({
      version: 2,
      lines: [
        { label: "a", quantity: 9 },
        { label: "b", quantity: 7 },
      ],
    });
    expect(await mutate(updateOrder(`lines: {remove: [{label: "a"}]}`))).toEqual({
      version: 3,
      lines: [{ label: "b", quantity: 7 }],
    });
    expect(await count("order_line")).toBe(1);
  });

  it("counts a change to a member as the parent's, and no change as none", async () => {
    await createOrder();
    const set = (quantity: number) =>
      updateOrder(
        `lines: {set: [{_match: ORDER_ID_LABEL, label: "a"}, {_match: ORDER_ID_LABEL, label: "b", quantity: ${quantity}}]}`,
      );
    expect((await mutate(set(2))).version).toBe(1);
    expect((await mutate(set(3))).version).toBe(2);
    expect((await mutate(updateOrder(`customer: {id: "${ADA}", note: "elsewhere"}, lines: {add: []}`))).version).toBe(
      2,
    );
  });

  it("keeps an owned row from another parent, and a row outside the collection from leaving it", async () => {
    const { lines } = await createOrder();
    const other = await mutate(`createOrder(input: {customerId: "${ADA}"}) { id }`);
    for (const verb of ["add", "set", "remove", "delete"]) {
      const error = await refusal(
        `updateOrder(id: "${other.id}", input: {lines: {${verb}: [{id: "${lines[0].id}"}]}}) { id }`,
      );
      expect(error).toMatchObject({ code: "NOT_FOUND", inputPath: ["input", "lines", verb, 0] });
    }
    const moved = await mutate(`updateOrderLine(id: "${lines[0].id}", input: {orderId: "${other.id}"}) { orderId }`);
    expect(moved.orderId).toBe(other.id);
  });

  it("unlinks what leaves where it can, and refuses where the link is required", async () => {
    await mutate(`createBrand(input: {code: "x", products: [{id: "${A}"}, {id: "${B}"}, {sku: "C"}]}) { id }`);
    const brand = await mutate(
      `updateBrand(code: "x", input: {products: {remove: [{sku: "A"}], delete: [{sku: "C"}]}}) { products { sku } }`,
    );
    expect(brand.products).toEqual([{ sku: "B" }]);
    // They leave by the code that the brand had.
    await mutate(`updateBrand(code: "x", input: {code: "y", products: {set: []}}) { id }`);
    expect(await p.sql("SELECT sku, brand_code FROM product ORDER BY 1")).toEqual([
      { sku: "A", brand_code: null },
      { sku: "B", brand_code: null },
    ]);

    await createOrder();
    for (const change of ["set: []", `remove: [{id: "${ORDER}"}]`]) {
      const error = await refusal(`updateCustomer(id: "${ADA}", input: {orders: {${change}}}) { id }`);
      expect(error).toMatchObject({
        code: "BAD_USER_INPUT",
        message: expect.stringContaining("Order.customer is required"),
      });
    }
  });

  it("moves a row between two collections that are both set", async () => {
    await createOrder();
    const { nodes } = await mutate(`upsertCustomers(match: EMAIL, inputs: [
      {email: "ada@example.com", orders: {set: []}}
      {email: "bo@example.com", name: "Bo", orders: {set: [{id: "${ORDER}"}]}}
    ]) { nodes { version orders { id } } }`);
    expect(nodes).toEqual([
      { version: 2, orders: [] },
      { version: 1, orders: [{ id: ORDER }] },
    ]);
  });

  it.each([
    `lines: {set: [], add: []}`,
    `lines: null`,
    `lines: {add: [{_match: ORDER_ID_LABEL, label: "a"}], remove: [{label: "a"}]}`,
    `lines: {add: [{_match: ORDER_ID_LABEL, label: "a", quantity: 3}], delete: [{label: "a"}]}`,
    `lines: {remove: [{}]}`,
    `lines: {add: [{productId: "${A}", quantity: 1, order: {customerId: "${ADA}"}}]}`,
  ])("refuses %s", async (input) => {
    await createOrder();
    expect((await refusal(updateOrder(input))).code).toBe("BAD_USER_INPUT");
  });

  it("writes many-to-many from both ends", async () => {
    const tags = async (change: string) => {
      const product = await mutate(`updateProduct(sku: "A", input: {tags: {${change}}}) { version tags { name } }`);
      return [product.version, names(product.tags).join()];
    };
    expect(await tags(`add: [{name: "x"}, {_match: NAME, name: "y"}, {_match: NAME, name: "y"}]`)).toEqual([2, "x,y"]);
    expect(await tags(`add: [{id: 1}]`)).toEqual([2, "x,y"]);
    expect(await tags(`set: [{id: 2}, {name: "z"}]`)).toEqual([3, "y,z"]);
    expect(await tags(`remove: [{name: "y"}], delete: [{name: "z"}]`)).toEqual([4, ""]);
    expect(await count("tag")).toBe(2);
    expect(await refusal(`updateProduct(sku: "A", input: {tags: {delete: [{name: "x"}]}}) { id }`)).toMatchObject({
      code: "NOT_FOUND",
    });
    const tag = await mutate(
      `createTag(input: {name: "w", products: [{id: "${A}"}, {id: "${A}"}, {sku: "C"}]}) { products { sku } }`,
    );
    expect(tag.products).toEqual([{ sku: "A" }, { sku: "C" }]);
  });

  it("writes through a junction entity, and rows with composite keys", async () => {
    await mutate(`updateProduct(sku: "A", input: {suppliers: {add: [{name: "Acme", city: "Oslo"}]}}) { id }`);
    const product = await mutate(`updateProduct(sku: "A", input: {supplies: {add: [
      {supplier: {name: "Acme"}, deliveries: {add: [{units: 3}]}}
      {supplier: {name: "Bolt", city: "Rome"}, days: 2, deliveries: {add: [{units: 4}]}}
    ]}}) { supplies { days supplier { name } deliveries { units } } }`);
    expect(product.supplies).toEqual([
      { days: 7, supplier: { name: "Acme" }, deliveries: [{ units: 3 }] },
      { days: 2, supplier: { name: "Bolt" }, deliveries: [{ units: 4 }] },
    ]);
    const link = (supplier: string) =>
      `createDelivery(input: {units: 1, supply: {product: {_match: SKU, sku: "A"}, supplier: {name: "${supplier}"}}}) { supply { days } }`;
    expect(await mutate(link("Bolt"))).toEqual({ supply: { days: 2 } });
    expect(await refusal(link("Nobody"))).toMatchObject({ code: "NOT_FOUND" });
    const inUse = await refusal(`updateProduct(sku: "A", input: {suppliers: {remove: [{name: "Acme"}]}}) { id }`);
    expect(inUse).toMatchObject({ code: "IN_USE", inputPath: ["input", "suppliers", "remove", 0] });
  });
});

describe("other kinds of relation", () => {
  const customer = (input: string) =>
    mutate(`updateCustomer(id: "${ADA}", input: {${input}}) { profile { id bio } passport { country } }`);

  it("replaces and unlinks a one-to-one from the far side, and guards it from the near", async () => {
    expect((await customer(`profile: {bio: "first"}`)).profile).toEqual({ id: 1, bio: "first" });
    expect((await customer(`profile: {bio: "second"}`)).profile).toEqual({ id: 2, bio: "second" });
    expect((await customer(`profile: {id: 1}`)).profile).toEqual({ id: 1, bio: "first" });
    const taken = await refusal(`updateProfile(id: 2, input: {customer: {id: "${ADA}"}}) { id }`);
    expect(taken).toMatchObject({ code: "CONFLICT", inputPath: ["input", "customer"] });
    expect((await customer(`profile: null`)).profile).toBeNull();
    expect(await count("profile")).toBe(2);
  });

  it("upserts and deletes a row that shares its parent's key", async () => {
    expect((await customer(`passport: {country: "NO"}`)).passport).toEqual({ country: "NO" });
    expect((await customer(`passport: {country: "SE"}`)).passport).toEqual({ country: "SE" });
    await customer(`passport: null`);
    expect(await count("passport")).toBe(0);
    const made = await mutate(
      `createPassport(input: {country: "FI", customer: {email: "f@example.com", name: "F"}}) { customer { name } }`,
    );
    expect(made).toEqual({ customer: { name: "F" } });
  });

  it("links by a unique column, and checks a link that has no foreign key", async () => {
    await mutate(`createBrands(inputs: [{code: "x"}, {name: "no code"}]) { count }`);
    const update = (input: string) => `updateProduct(sku: "A", input: {${input}}) { brandCode legacyId }`;
    expect(await mutate(update(`brand: {id: 1}, legacyId: 2`))).toEqual({ brandCode: "x", legacyId: 2 });
    expect(await refusal(update(`brand: {id: 2}`))).toMatchObject({
      code: "BAD_USER_INPUT",
      inputPath: ["input", "brand"],
    });
    expect(await refusal(update(`legacyId: 9`))).toMatchObject({ code: "NOT_FOUND", inputPath: ["input", "legacyId"] });
    expect(await refusal(update(`legacy: {id: 9}`))).toMatchObject({
      code: "NOT_FOUND",
      inputPath: ["input", "legacy"],
    });
    expect(await mutate(update(`brand: null`))).toEqual({ brandCode: null, legacyId: 2 });
  });

  it("links to a base of variants, whose rows stay what they are", async () => {
    await mutate(`createEngineer(input: {name: "Eve"}) { id } createManager(input: {name: "Max"}) { id }`);
    const team =
      await mutate(`createTeam(input: {name: "T", captain: {id: 2}, members: [{id: 1, name: "Eva"}, {_match: NAME, name: "Max"}]}) {
      captain { name } members { name ... on Engineer { language version } } }`);
    expect(team).toEqual({
      captain: { name: "Max" },
      members: [{ name: "Eva", language: "SQL", version: 2 }, { name: "Max" }],
    });
    expect((await refusal(`createTeam(input: {name: "U", captain: {name: "New"}}) { id }`)).message).toContain(
      "Engineer, Manager",
    );
    expect((await refusal(`updateEngineer(id: 2, input: {language: "C"}) { id }`)).code).toBe("NOT_FOUND");
    expect((await refusal(`upsertEngineer(match: NAME, input: {name: "Max"}) { id }`)).code).toBe("CONFLICT");
    expect(await mutate(`updateManagers(all: true, input: {budget: 1}) { count }`)).toEqual({ count: 1 });
  });

  it("creates rows that link to each other", async () => {
    const engineer = await mutate(
      `createEngineer(input: {name: "Eve", team: {name: "T", captain: {_match: NAME, name: "Eve"}}}) { team { captain { name } } }`,
    );
    expect(engineer).toEqual({ team: { captain: { name: "Eve" } } });
  });

  it("waits for keys that only the database can make", async () => {
    await mutate(`createBox(input: {code: "old"}) { code }`);
    const box =
      await mutate(`createBox(input: {label: "1", outer: {label: "0"}, inner: [{label: "2", inner: [{code: "old"}, {label: "3"}]}]}) {
      code outer { label } inner { label inner(orderBy: [{label: ASC}]) { label } } }`);
    expect(box).toEqual({
      code: expect.stringMatching(/^box-/),
      outer: { label: "0" },
      inner: [{ label: "2", inner: [{ label: "3" }, { label: null }] }],
    });
  });
});

describe("a request with several mutations", () => {
  it("lets later ones see earlier ones, and undoes all when one fails", async () => {
    const first = `a: createProduct(input: {sku: "C"}) { id }`;
    const failed = await p.run(`mutation { ${first} b: createProducts(inputs: [{sku: "D"}, {sku: "C"}]) { count } }`);
    expect(failed.data).toBeNull();
    expect(failed.errors[0].extensions).toMatchObject({ code: "CONFLICT", inputPath: ["inputs", 1, "sku"] });
    expect(await count("product")).toBe(2);
    expect((await p.data(`mutation { ${first} b: deleteProduct(sku: "C") { sku } }`)).b).toEqual({ sku: "C" });
  });
});
