import { DIRECTIVES } from "../../../src/core/model/directives/table";
import { codeOf, readProjectFile } from "../../support/manual";
import { problemsOf } from "./support";

const PAGE = "docs/model.md";

test("each example in docs/model.md is a valid model", () => {
  expect(codeOf(PAGE, "graphql").map(problemsOf)).toEqual([[], [], []]);
});

test("docs/model.md lists every directive with all its arguments", () => {
  const page = readProjectFile(PAGE);
  const signatures = Object.entries(DIRECTIVES).map(([name, { args }]) => {
    const list = Object.keys(args).join(", ");
    return list ? `\`@${name}(${list})\`` : `\`@${name}\``;
  });
  expect(signatures.filter((signature) => !page.includes(signature))).toEqual([]);
});
