import { existsSync, readdirSync } from "node:fs";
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

test("the manual names every command and flag", () => {
  const text = PAGES.map(readProjectFile).join("\n");
  const flags = COMMANDS.flatMap(({ flags = [] }) => flags.flatMap(({ flag }) => flag.match(/--[a-z-]+/g) ?? []));
  expect(flags.filter((flag) => !text.includes(flag))).toEqual([]);
  const page = readProjectFile("docs/command-line.md");
  expect(COMMANDS.map(({ name }) => name).filter((name) => !page.includes(`\`${name}`))).toEqual([]);
});

const proseOf = (page: string) => readProjectFile(page).replace(/^```.*?^```$/gms, "");
const anchorOf = (heading: string) =>
  heading
    .toLowerCase()
    .replace(/[^\w -]/g, "")
    .replaceAll(" ", "-");

function leadsSomewhere(page: string, link: string): boolean {
  const [file, anchor] = link.split("#");
  const target = file ? path.join(path.dirname(page), file) : page;
  if (!existsSync(path.join(ROOT, target))) return false;
  return !anchor || [...proseOf(target).matchAll(/^#+ (.*)/gm)].some(([, heading]) => anchorOf(heading) === anchor);
}

test("every link leads to a file and a heading, and the README links to every page", () => {
  const links = ["README.md", "examples/tracker/README.md", ...PAGES].flatMap((page) =>
    [...proseOf(page).matchAll(/\]\((?!https?:)([^)]+)\)/g)].map(([, link]) => ({ page, link })),
  );
  expect(links.filter(({ page, link }) => !leadsSomewhere(page, link))).toEqual([]);
  expect(PAGES.filter((name) => !links.some(({ page, link }) => page === "README.md" && link === name))).toEqual([]);
});
