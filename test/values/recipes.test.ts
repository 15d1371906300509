import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseJson } from "../../src/common/json";
import { useProject } from "../support/project";

const blocks = ["values.md", "fields.md"].flatMap((page) => {
  const text = readFileSync(join(__dirname, "../../docs", page), "utf8");
  return [...text.matchAll(/^```(\w+)\n(.*?)^```$/gms)].map(({ 1: language, 2: code, index }) => ({
    title: `${page}: ${text
      .slice(0, index)
      .match(/(?<=^## ).*/gm)
      ?.at(-1)}`,
    kind: language === "graphql" ? (/^(mutation|\{)/.test(code) ? "operation" : "schema") : language,
    code,
  }));
});
const codeOf = (kind: string) => blocks.filter((block) => block.kind === kind).map(({ code }) => code);

const p = useProject({
  schema: codeOf("schema").join("\n"),
  files: Object.fromEntries(codeOf("ts").map((code) => [/^\/\/ (\S+)/.exec(code)?.[1], code])),
  env: { ESPALIER_ENCRYPTION_KEYS: Buffer.alloc(32, 1).toString("base64") },
});

test.each([...new Set(blocks.map(({ title }) => title))])("%s gives what the page shows", async (title) => {
  expect.hasAssertions();
  let data;
  for (const { kind, code } of blocks.filter((block) => block.title === title)) {
    if (kind === "operation") data = await p.data(code);
    if (kind === "json") expect(data).toEqual(parseJson(code));
  }
});
