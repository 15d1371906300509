import { explained } from "../read/explain";
import { analyze, series, withoutForeignKeys } from "../../support/portable-sql";
import { testDialect } from "../../support/dialects";
import { useProject } from "../../support/project";

const [CHAIN, STAR] = [10_000, 50_000];

const tree = (name) =>
  `type ${name} @entity @tree { id: Int!  parent: ${name}  children: [${name}!]!  ${name.toLowerCase()}Items: [Item!]! }`;

// Each shape has a table of its own, so that its statistics are as lopsided as they can be.
const p = useProject({
  schema: `${tree("Link")} ${tree("Ray")} type Item @entity { id: Int!  link: Link  ray: Ray }`,
  seed: `${withoutForeignKeys(`
    INSERT INTO link SELECT n, nullif(n - 1, -1) FROM ${series(0, CHAIN)};
    INSERT INTO ray SELECT n, CASE WHEN n > 0 THEN 0 END FROM ${series(0, STAR)};
    INSERT INTO item (id, link_id, ray_id) SELECT n, n, 1 FROM ${series(1, 5000)}`)}
    ${analyze("link", "ray", "item")}`,
});

/** MySQL also counts each pass over the temporary tables of a walk. */
const ROWS_PER_NODE = testDialect === "mysql" ? 80 : 20;

async function linear(size, query) {
  const { data, touched } = await explained(p, query);
  expect(touched).toBeLessThan(size * ROWS_PER_NODE);
  return data;
}

test("a chain 10,000 deep is walked in proportion to its length", async () => {
  const { link } = await linear(CHAIN, `{ link(id: 0) { descendants { id depth } } }`);
  expect(link.descendants).toEqual(Array.from({ length: CHAIN }, (_, index) => ({ id: index + 1, depth: index + 1 })));

  const up = await linear(CHAIN, `{ link(id: ${CHAIN}) { depth ancestors { id } } }`);
  expect(up.link).toEqual({ depth: CHAIN, ancestors: Array.from({ length: CHAIN }, (_, id) => ({ id })) });

  expect(
    await linear(
      CHAIN,
      `{ link(id: 0) { descendantsAggregate { count } linkItemsAggregate(subtree: true) { count } } }`,
    ),
  ).toEqual({
    link: { descendantsAggregate: { count: CHAIN }, linkItemsAggregate: { count: 5000 } },
  });

  const filtered = await linear(
    CHAIN,
    `{ down: linksAggregate(where: { within: { id: { gte: 1 } } }) { count }
       up: linksAggregate(where: { descendants: { some: { id: { eq: ${CHAIN} } } } }) { count } }`,
  );
  expect(filtered).toEqual({ down: { count: CHAIN }, up: { count: CHAIN } });
});

test("the walks from all nodes of a chain share their steps", async () => {
  const { links } = await linear(CHAIN, `{ links { descendants(limit: 1) { id } } }`);
  expect(links.map(({ descendants }) => descendants[0]?.id).slice(-3)).toEqual([CHAIN - 1, CHAIN, undefined]);
});

test("a tree filter inside a relation walks once, not once for each parent", async () => {
  const within = "{ within: { id: { eq: 5000 } } }";
  const query = `{ links { children(where: ${within}) { id } linkItems(where: { link: ${within} }) { id } } }`;
  const { links } = await linear(CHAIN, query);
  expect(links.slice(4998, 5001).map(({ children, linkItems }) => [children.length, linkItems.length])).toEqual([
    [0, 0],
    [1, 0],
    [1, 1],
  ]);
});

test("a small subtree of a large tree is found without reading the rest", async () => {
  const { items } = await linear(10, `{ items(where: { link: { within: { id: { eq: ${CHAIN - 5} } } } }) { id } }`);
  expect(items).toEqual([]);
});

test("a node with 50,000 children is walked in proportion to their number", async () => {
  const { ray } = await linear(
    STAR,
    `{ ray(id: 0) { descendants { id } rayItemsAggregate(subtree: true) { count } } }`,
  );
  expect(ray.descendants).toHaveLength(STAR);
  expect(ray.rayItemsAggregate.count).toBe(5000);

  const nested = await linear(STAR, `{ ray(id: 0) { children { children { id } descendantsAggregate { count } } } }`);
  expect(nested.ray.children).toHaveLength(STAR);
  expect(nested.ray.children.at(-1)).toEqual({ children: [], descendantsAggregate: { count: 0 } });
});

test("a subtree's rows are found by the index, though one node has them all", async () => {
  const { data, indexes } = await explained(
    p,
    "{ ray(id: 0) { rayItemsAggregate(subtree: true) { count sum { id } } } }",
  );
  expect(data.ray.rayItemsAggregate).toEqual({ count: 5000, sum: { id: "12502500" } });
  // A scan of the table would compare each row with each node, which its count of rows does not show.
  if (testDialect === "postgres") expect(indexes).toContain("item_ray_id_idx");
});

test("walks that would repeat rows past the limit are refused", async () => {
  for (const field of ["descendants", "ancestors"]) {
    expect(await p.error(`{ links { ${field} { id } } }`)).toMatchObject({
      code: "LIMIT_EXCEEDED",
      message: expect.stringContaining("limits.rows"),
    });
  }
});
