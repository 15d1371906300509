import { codeOf } from "../support/manual";
import { startProject, type ProjectOptions } from "../support/project";

// The examples on these pages are fragments, so each test supplies the rest of the project.

const schema = "type Product @entity { id: UUID!  sku: String! @unique  price: Decimal! }";
const seed = "INSERT INTO product (id, sku, price) VALUES (gen_random_uuid(), 'T-1', 24.50)";
const configs = (page) =>
  codeOf(page, "ts")
    .filter((code) => code.includes("defineConfig("))
    .map((code) => (code.includes("import ") ? code : `import { defineConfig } from "espalier";\n${code}`));

async function inProject(options: ProjectOptions, check) {
  const p = await startProject({ schema, seed, ...options });
  try {
    await check(p);
  } finally {
    await p.close();
  }
}

test("the hand-written class of entity-classes.md is served, trimmed and checked", async () => {
  const files = { "entities/review.ts": codeOf("docs/entity-classes.md", "ts")[1] };
  await inProject({ files }, async (p) => {
    const create = `mutation ($text: String!) {
      createReview(input: { text: $text, product: { _match: SKU, sku: "T-1" } }) { text isLong product { sku } }
    }`;
    const createReview = { text: "Sharp", isLong: false, product: { sku: "T-1" } };
    expect(await p.data(create, { text: " Sharp " })).toEqual({ createReview });
    expect((await p.error(create, { text: " " })).message).toBe("Write something.");
  });
});

test("the settings of settings.md allow their origin", async () => {
  await inProject({ files: { "espalier.config.ts": configs("docs/settings.md")[0] } }, async (p) => {
    const origin = "https://shop.example.com";
    const headers = { origin, "access-control-request-method": "POST" };
    const response = await fetch(p.url, { method: "OPTIONS", headers });
    expect(response.headers.get("access-control-allow-origin")).toBe(origin);
  });
});

test("the settings of library.md and limits.md, and the token of tokens.md, work together", async () => {
  const [context, plugins] = configs("docs/library.md");
  const files = {
    "context.ts": context,
    "plugins.ts": plugins.replace("console.error(errors[0]?.message)", 'errors[0].message += " (seen)"'),
    "limits.ts": configs("docs/limits.md")[0],
    "espalier.config.ts": `
      import context from "./context";  import plugins from "./plugins";  import limits from "./limits";
      export default { ...context, ...plugins, ...limits };`,
    "resolvers/me.ts": `
      export const resolvers = { Query: {
        async login(_, user, ctx) { ${codeOf("docs/tokens.md", "ts")[0]} return token; },
        me: (_, __, { viewer, language }) => [viewer.id, viewer.claims.tenant, language],
      } };`,
  };
  const roots = `extend type Query {
    login(id: String!): String! @allow(public: true)  me: [String!]! @allow(roles: ["member"])
  }`;
  await inProject({ schema: schema + roots, files }, async (p) => {
    const { login } = await p.data('{ login(id: "ada") }');
    const headers = { authorization: `Bearer ${login}`, "accept-language": "mi" };
    expect(await p.data("{ me }", {}, { headers })).toEqual({ me: ["ada", "acme", "mi"] });
    expect((await p.error("{ me }")).message).toMatch(/\(seen\)$/);
  });
});

test("a subgraph has the keys that federation.md shows", async () => {
  await inProject({ settings: { subgraph: true } }, async (p) => {
    const [head] = codeOf("docs/federation.md", "graphql")[0].split(" {");
    expect((await p.data("{ _service { sdl } }"))._service.sdl.replace(/\s+/g, " ")).toContain(head);
  });
});
