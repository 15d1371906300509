import { readdirSync } from "node:fs";
import path from "node:path";
import { COMMANDS } from "../../src/tools/cli/commands";
import { ROOT } from "../support/folders";
import { readProjectFile } from "../support/manual";

const PAGES = readdirSync(path.join(ROOT, "docs")).flatMap((name) => (name.endsWith(".md") ? `docs/${name}` : []));
const EVERYWHERE = ["--dir", "--db", "--verbose", "--help"];

function exists(line: string): boolean {
  const command = COMMANDS.find(({ name }) => `${line} `.startsWith(`${name} `));
  const flags = [...EVERYWHERE, ...(command?.flags ?? []).flatMap(({ flag }) => flag.split(/,? /))];
  return command !== undefined && (line.match(/(?<= )--?[a-z][a-z-]*/g) ?? []).every((flag) => flags.includes(flag));
}

test("the commands and flags that the manual and the help show all exist", () => {
  const text = ["README.md", ...PAGES].map(readProjectFile).join("\n");
  const shown = [...text.matchAll(/(?:^|[`"]|[&|] )espalier ([a-z][^`"&|#\n]*)/gm)].map(([, line]) => line.trim());
  expect(shown).toContain("import Product prices.csv --match sku --dry-run");
  expect([...shown, ...COMMANDS.flatMap(({ examples }) => examples)].filter((line) => !exists(line))).toEqual([]);
});
