import { readFileSync } from "node:fs";
import { join } from "node:path";
import { useProject } from "../support/project";

const read = (file: string) => readFileSync(join(__dirname, "../..", file), "utf8");
const blocks = (page: string, language: string) =>
  [...read(`docs/${page}.md`).matchAll(new RegExp(`\`\`\`${language}\\n(.*?)\`\`\``, "gs"))].map(([, text]) => text);

const p = useProject({
  schema: read("schema/shop.graphql"),
  files: { "resolvers/hooks.ts": blocks("writing", "ts")[0] },
});

it("answers the examples of writing as the manual shows", async () => {
  const answers = [];
  for (const operation of blocks("writing", "graphql")) answers.push(await p.data(operation));
  expect(answers).toEqual(blocks("writing", "json").map((json) => JSON.parse(json)));

  const update = (input: string) => `mutation { updateProduct(sku: "RAKE-1", input: {${input}}) { name } }`;
  expect(await p.data(update(`name: "Leaf   rake"`))).toEqual({ updateProduct: { name: "Leaf rake" } });
  expect((await p.error(update(`price: 1`))).message).toBe("A price can at most be halved at once.");
});

it("fails the example of errors as the manual shows", async () => {
  expect(await p.run(blocks("errors", "graphql")[0])).toMatchObject(JSON.parse(blocks("errors", "json")[0]));
});
