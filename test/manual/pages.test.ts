import { parseJson } from "../../src/core/common/json";
import { codeOf, examples } from "../support/manual";
import { supports } from "../support/dialects";
import { startProject } from "../support/project";

// On these pages the GraphQL is a model and operations on it, and each JSON is the data of the operation before it.
// An operation may start with "# as NAME", and a TypeScript file starts with its path.

const isOperation = (code: string) => /^(# as \w+\n)?(mutation|\{)/.test(code);

test.each([
  ["README.md"],
  ["docs/querying.md"],
  ["docs/keys.md"],
  ["docs/trees.md"],
  ...(supports("search") ? [["docs/search.md"]] : []),
  ["docs/tenants.md"],
  ["docs/numbering.md"],
  ["docs/soft-delete.md"],
  ["docs/access.md"],
  ["docs/your-own-code.md"],
  ["docs/metadata.md"],
  ["docs/values.md docs/fields.md docs/secrets.md docs/inheritance.md docs/history.md"],
])("the examples of %s give what it shows", async (names) => {
  const pages = names.split(" ");
  const all = (language) => pages.flatMap((page) => codeOf(page, language));
  const p = await startProject({
    schema: all("graphql")
      .filter((code) => !isOperation(code))
      .join("\n"),
    files: Object.fromEntries(all("ts").map((code) => [/^\/\/ (\S+)/.exec(code)?.[1], code])),
    env: { ESPALIER_ENCRYPTION_KEYS: Buffer.alloc(32, 1).toString("base64") },
  });
  try {
    expect.hasAssertions();
    let data;
    for (const { language, code } of pages.flatMap((page) => examples(page, "graphql", "json"))) {
      const id = /^# as (\w+)/.exec(code)?.[1];
      if (language === "json") expect(data).toEqual(parseJson(code));
      else if (isOperation(code)) data = await p.data(code, {}, { viewer: id ? { id } : null });
    }
  } finally {
    await p.close();
  }
});
