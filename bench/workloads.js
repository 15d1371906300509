// Each workload has a document for Espalier (which the hand-written servers take too) and, where it can do the same,
// one for PostGraphile. `variables(n, scale)` gives those of the nth request. A slow one runs `longer`
// times as long, so that the requests which the end of a run cuts off are few among the rest.

const spread = (n, count) => (n * 7919) % count;

const PRODUCT = "id sku name price";
const graphileCategory = "category: categoryByCategoryId { id name }";
const children = (field, levels) => (levels === 0 ? "id name" : `id name ${field} { ${children(field, levels - 1)} }`);

const byId = {
  name: "by-id",
  title: "a product by id, with its category",
  variables: (n, scale) => ({ id: 1 + spread(n * scale, 100_000 * scale) }),
  espalier: `query ($id: Int!) { product(id: $id) { ${PRODUCT} category { id name } } }`,
  postgraphile: `query ($id: Int!) { product: productById(id: $id) { ${PRODUCT} ${graphileCategory} } }`,
  targets: { postgraphile: 2.6, floor: 0.85, prisma: 2 },
};

const list = {
  name: "list",
  title: "50 products, filtered and ordered, with categories",
  variables: (n, scale) => ({ shelf: spread(n, 500 * scale) }),
  espalier: `query ($shelf: Int!) {
    products(where: { shelf: { eq: $shelf } }, orderBy: { price: DESC }, limit: 50) { ${PRODUCT} category { id name } }
  }`,
  postgraphile: `query ($shelf: Int!) {
    products: allProductsList(condition: { shelf: $shelf }, orderBy: [PRICE_DESC, ID_ASC], first: 50) { ${PRODUCT} ${graphileCategory} }
  }`,
  targets: { postgraphile: 2.6, floor: 0.85, prisma: 2 },
};

const orders = {
  name: "orders",
  title: "20 orders, with customer, lines, products, categories",
  variables: (n, scale) => ({ depot: spread(n, 500 * scale) }),
  espalier: `query ($depot: Int!) { orders(where: { depot: { eq: $depot } }, limit: 20) {
    id status customer { id name email } lines { id quantity unitPrice product { ${PRODUCT} category { id name } } }
  } }`,
  postgraphile: `query ($depot: Int!) { orders: allOrdersList(condition: { depot: $depot }, orderBy: ID_ASC, first: 20) {
    id status customer: customerByCustomerId { id name email }
    lines: orderLinesByOrderIdList(orderBy: ID_ASC) { id quantity unitPrice product: productByProductId { ${PRODUCT} ${graphileCategory} } }
  } }`,
  targets: { postgraphile: 2.6, floor: 0.85, prisma: 2 },
};

const tree = {
  name: "tree",
  title: "three levels of children, 1,111 nodes",
  variables: (n) => ({ id: 2 + (n % 10) }),
  espalier: `query ($id: Int!) { category(id: $id) { ${children("children", 3)} } }`,
  postgraphile: `query ($id: Int!) { category: categoryById(id: $id) { ${children("children: categoriesByParentIdList(orderBy: ID_ASC)", 3)} } }`,
  targets: { postgraphile: 2.6, floor: 0.85 },
};

const descendants = {
  name: "descendants",
  title: "all 11,110 descendants",
  variables: () => ({ id: 1 }),
  espalier: "query ($id: Int!) { category(id: $id) { descendants { id name } } }",
  longer: 3,
  targets: { floor: 0.7 },
};

const subtree = {
  name: "subtree",
  title: "a subtree's price sum",
  variables: tree.variables,
  espalier: "query ($id: Int!) { category(id: $id) { productsAggregate(subtree: true) { sum { price } } } }",
  longer: 2,
  targets: { floor: 0.7 },
};

const create = {
  name: "create",
  title: "an order created with 10 lines",
  variables: (n) => ({
    input: {
      customerId: 1 + spread(n, 10_000),
      // Out of the reach of the reads.
      depot: -1,
      lines: Array.from({ length: 10 }, (_, line) => ({
        productId: 1 + spread(n * 10 + line, 100_000),
        quantity: line + 1,
        unitPrice: "19.90",
      })),
    },
  }),
  espalier:
    "mutation ($input: OrderCreateInput!) { order: createOrder(input: $input) { id status lines { quantity unitPrice } } }",
  postgraphile: `mutation ($input: PlaceOrderInput!) { placeOrder(input: $input) {
    order: result { id status lines: orderLinesByOrderIdList(orderBy: ID_ASC) { quantity unitPrice } }
  } }`,
  comparable: (data) => ({ ...(data.placeOrder ?? data).order, id: "new" }),
  targets: { postgraphile: 1.2, floor: 0.55, prisma: 1 },
};

const update = {
  name: "update",
  title: "one row updated",
  // Each pass over these customers gives them other names, so every request changes its row.
  variables: (n) => ({ id: 1 + spread(n, 1_000), name: `Renamed ${n}` }),
  espalier:
    "mutation ($id: Int!, $name: String!) { customer: updateCustomer(id: $id, input: { name: $name }) { id name email } }",
  postgraphile: `mutation ($id: Int!, $name: String!) {
    updateCustomerById(input: { id: $id, customerPatch: { name: $name } }) { customer { id name email } }
  }`,
  comparable: (data) => (data.updateCustomerById ?? data).customer,
  targets: { postgraphile: 1.5 },
};

/** `count` offers of one of many separate ranges, whose prices differ from one `turn` to the next. */
export function offers(range, turn, count = 10_000) {
  return Array.from({ length: count }, (_, row) => ({
    sku: `R${range}-${row}`,
    name: `Offer ${row}`,
    price: `${row}.${10 + (turn % 90)}`,
  }));
}

const upsert = {
  name: "upsert",
  title: "10,000 rows upserted in one request",
  variables: (n) => ({ inputs: offers(n % 17, Math.floor(n / 17)) }),
  espalier: "mutation ($inputs: [OfferUpdateInput!]!) { upsertOffers(match: SKU, inputs: $inputs) { count } }",
  // So that no two requests under way share a row, and each changes all of its own.
  bodies: 17 * 8,
  longer: 5,
  targets: { floor: 0.55 },
};

export const WORKLOADS = { byId, list, orders, tree, descendants, subtree, create, update, upsert };

/** The load generator puts a new number in the place of `UNIQUE` in every request. */
export function neverSeen(workload) {
  const aliased = (document) => document.replace("sku", "aUNIQUE: sku");
  return { ...workload, espalier: aliased(workload.espalier), postgraphile: aliased(workload.postgraphile) };
}
