import { readFileSync } from "node:fs";
import path from "node:path";
import { DIRECTIVES } from "../../src/model/directives/table";
import { problemsOf } from "./support";

const page = readFileSync(path.join(__dirname, "../../docs/model.md"), "utf8");

test("each example in docs/model.md is a sound model", () => {
  const examples = [...page.matchAll(/```graphql\n(.*?)```/gs)].map(([, text]) => text);
  expect(examples.map(problemsOf)).toEqual([[], [], []]);
});

test("it lists every directive with all its arguments", () => {
  const signatures = Object.entries(DIRECTIVES).map(([name, { args }]) => {
    const list = Object.keys(args).join(", ");
    return list ? `\`@${name}(${list})\`` : `\`@${name}\``;
  });
  expect(signatures.filter((signature) => !page.includes(signature))).toEqual([]);
});
