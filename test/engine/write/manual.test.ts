import { codeOf, readProjectFile } from "../../support/manual";
import { useProject } from "../../support/project";

const [WRITING, ERRORS] = ["docs/writing.md", "docs/errors.md"];
const schema = readProjectFile("schema/shop.graphql");
const p = useProject({
  schema,
  files: { "resolvers/hooks.ts": codeOf("docs/hooks.md", "ts")[0] },
});

it("answers the examples of writing as the manual shows", async () => {
  const answers = [];
  for (const operation of codeOf(WRITING, "graphql")) answers.push(await p.data(operation));
  expect(answers).toEqual(codeOf(WRITING, "json").map((json) => JSON.parse(json)));

  const update = (input: string) => `mutation { updateProduct(sku: "RAKE-1", input: {${input}}) { name } }`;
  expect(await p.data(update(`name: "Leaf   rake"`))).toEqual({ updateProduct: { name: "Leaf rake" } });
  expect((await p.error(update(`price: 1`))).message).toBe("A price can at most be halved at once.");
});

it("fails the example of errors as the manual shows", async () => {
  expect(await p.run(codeOf(ERRORS, "graphql")[0])).toMatchObject(JSON.parse(codeOf(ERRORS, "json")[0]));
});
