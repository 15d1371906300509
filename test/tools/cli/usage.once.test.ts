import { existsSync, readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { COMMANDS } from "../../../src/tools/cli/commands";
import { runCli } from "../../support/cli";
import { makeFolder, removeFolder, writeFiles } from "../../support/folders";

const folders: string[] = [];
const folder = (files = {}) => folders[folders.push(makeFolder(files)) - 1];
afterAll(() => folders.forEach(removeFolder));

const MODEL = { "schema/model.graphql": "type Note @entity { id: Int! }" };
const MODEL_WITH_RULES = { "schema/model.graphql": "type Note @entity @allow { id: Int! }" };

test("every command's help has an example of that command", async () => {
  const names = ["", "migrate", ...COMMANDS.map(({ name }) => name)];
  const results = await Promise.all(names.map((name) => runCli([...name.split(" ").filter(Boolean), "--help"])));
  expect(results).toMatchObject(
    names.map((name) => ({ status: 0, stderr: "", stdout: expect.stringMatching(`Examples?:\n  espalier ${name}`) })),
  );
});

test.each([
  [[], "Usage:"],
  [["deev"], "Did you mean dev?"],
  [["generate", "--chek"], "Did you mean --check?"],
  [["generate", "extra"], "too many arguments"],
  [["serve", "--port", "http"], "--port must be a whole number"],
  [["pull"], "--db or DATABASE_URL"],
  [["pull", "--db", "memory"], "--db or DATABASE_URL"],
  [["run"], "either a file or -e"],
  [["run", "-e", "{ a }", "--variables", "{id: 1}"], "--variables is not valid JSON"],
  [["token", "--claim", "tenant"], "KEY=VALUE"],
])("wrong usage exits with 2: %j", async (args, message) => {
  const dir = folder();
  expect(await runCli(args, { dir })).toMatchObject({
    status: 2,
    stdout: "",
    stderr: expect.stringContaining(message),
  });
  expect(readdirSync(dir)).toEqual([]);
});

test("token refuses a claim that the settings would overwrite", async () => {
  const config = 'export default { auth: { audienceClaim: "azp", audience: "shop" } };';
  const dir = folder({ ...MODEL_WITH_RULES, "espalier.config.ts": config });
  expect(await runCli(["token", "--claim", "azp=other"], { dir })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--claim cannot set "azp"'),
  });
});

test("a failure exits with 1 and names its cause, with a stack only on request", async () => {
  const dir = folder({ "schema/model.graphql": "type Note @entity { id: Itn! }" });
  const [plain, verbose] = await Promise.all([
    runCli(["generate"], { dir }),
    runCli(["--dir", dir, "generate", "--verbose"]),
  ]);
  expect(plain).toMatchObject({
    status: 1,
    stdout: "",
    stderr: expect.stringMatching(/schema\/model\.graphql:1:\d+.*Itn/),
  });
  expect(plain.stderr).not.toMatch(/^\s+at /m);
  expect(verbose.stderr).toMatch(/^\s+at /m);
});

test("init overwrites nothing, and leaves a model alone", async () => {
  const dir = folder({ ...MODEL, "codegen.yml": "mine" });
  expect(await runCli(["init"], { dir })).toMatchObject({ status: 0, stdout: "Wrote .gitignore\n" });
  expect(readFileSync(path.join(dir, "codegen.yml"), "utf8")).toBe("mine");
  expect(readFileSync(path.join(dir, "schema/model.graphql"), "utf8")).toBe(MODEL["schema/model.graphql"]);
});

test("generate needs no database, and --check writes nothing", async () => {
  const dir = folder(MODEL);
  expect(await runCli(["generate", "--check"], { dir })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("api.graphql"),
  });
  expect(readdirSync(dir)).toEqual(["schema"]);
  expect(await runCli(["generate"], { dir })).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("Wrote generated/api.graphql"),
  });
  expect(await runCli(["generate", "--check"], { dir })).toMatchObject({ status: 0 });
  expect(existsSync(path.join(dir, ".espalier/database"))).toBe(false);
});

test("serve refuses an unsafe configuration, before it opens a database", async () => {
  const [open, withRules] = [folder(MODEL), folder(MODEL_WITH_RULES)];
  writeFiles(withRules, { ".espalier/token-secret": "dev's own secret, which serve must not use" });
  expect(
    await Promise.all([runCli(["serve", "--host", "0.0.0.0"], { dir: open }), runCli(["serve"], { dir: withRules })]),
  ).toMatchObject([
    { status: 1, stderr: expect.stringContaining("--allow-anonymous") },
    { status: 1, stderr: expect.stringContaining("ESPALIER_JWT_SECRET") },
  ]);
  expect([open, withRules].some((dir) => existsSync(path.join(dir, ".espalier/database")))).toBe(false);
});
