import { DIRECTIVES } from "../../../src/core/model/directives/table";
import { codeOf, readProjectFile } from "../../support/manual";
import { problemsOf } from "./support";

test.each(["model", "relations", "directives"])("the example of docs/%s.md is a valid model", (name) => {
  expect(codeOf(`docs/${name}.md`, "graphql").map(problemsOf)).toEqual([[]]);
});

test("docs/directives.md lists every directive with all its arguments", () => {
  const page = readProjectFile("docs/directives.md");
  const signatures = Object.entries(DIRECTIVES).map(([name, { args }]) => {
    const list = Object.keys(args).join(", ");
    return list ? `\`@${name}(${list})\`` : `\`@${name}\``;
  });
  expect(signatures.filter((signature) => !page.includes(signature))).toEqual([]);
});
