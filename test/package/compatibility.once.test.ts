import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import path from "node:path";
import { buildSchema, DangerousChangeType, findBreakingChanges, findDangerousChanges } from "graphql";
import { readConfig } from "../../src/tools/app/config";
import { typeErrors, useFolders } from "../adapters/support";
import { runCli, startServer } from "../support/cli";
import { filesIn, ROOT } from "../support/folders";
import { SETTINGS } from "./first-release/settings";
import { acceptedBy } from "./help";

// first-release/ holds the example and the public names as of commit b3f9dad. Additions pass these tests. A failure
// means that users' code would break, so change the source, and never that folder.

const RELEASE = path.join(__dirname, "first-release");
const read = (dir: string, file: string) => readFileSync(path.join(dir, file), "utf8");
const { exports: exported, commands } = JSON.parse(read(RELEASE, "names.json"));
const { folder } = useFolders();

describe("the release's example, generated today", () => {
  let dir: string;
  beforeAll(async () => {
    dir = folder({ ...filesIn(RELEASE, "schema"), ...filesIn(RELEASE, "resolvers") });
    expect(await runCli(["generate"], { dir })).toMatchObject({ status: 0 });
  });

  test.each(["api.graphql", "directives.graphql"])("has no breaking change in %s", (file) => {
    const [before, now] = [RELEASE, dir].map((root) => buildSchema(read(root, `generated/${file}`)));
    // The other dangerous changes are additions.
    const newDefaults = findDangerousChanges(before, now).filter(
      ({ type }) => type === DangerousChangeType.ARG_DEFAULT_VALUE_CHANGE,
    );
    expect([...findBreakingChanges(before, now), ...newDefaults]).toEqual([]);
  });
});

test.each(Object.keys(exported))("%s still exports the release's values, to require and to import", (entry) => {
  // Node finds the built package by its own name, through the "exports" of package.json.
  const script = `import("${entry}").then((module) => console.log(JSON.stringify([require("${entry}"), module].map(Object.keys))))`;
  const [required, imported] = JSON.parse(
    execFileSync(process.execPath, ["-e", script], { cwd: ROOT, encoding: "utf8" }),
  );
  expect(missing(exported[entry], required)).toEqual([]);
  expect(missing(exported[entry], imported)).toEqual([]);
});

test("code that was written for the release's types still compiles", async () => {
  expect(await typeErrors([RELEASE])).toBe("");
});

test.each(Object.keys(commands))("%s still takes the release's arguments and flags", async (command) => {
  const { stdout } = await runCli([...command.split(" ").slice(1), "--help"]);
  // For a command that does not exist, the help is that of its parent.
  expect(stdout).toContain(`Usage: ${command} [`);
  expect(missing(commands[command], acceptedBy(stdout))).toEqual([]);
});

describe("settings", () => {
  const environment = process.env;
  beforeEach(() => void (process.env = {}));
  afterEach(() => void (process.env = environment));

  test("the release's names are still taken", () => {
    expect(readConfig(folder({}), SETTINGS).settings).toMatchObject(SETTINGS);
  });

  test("so are its environment variables", () => {
    const {
      db,
      host,
      port,
      auth: { secret, jwksUrl, issuer, audience },
    } = SETTINGS;
    process.env = {
      DATABASE_URL: db,
      ESPALIER_HOST: host,
      PORT: String(port),
      ESPALIER_JWT_SECRET: secret,
      ESPALIER_JWKS_URL: jwksUrl,
      ESPALIER_JWT_ISSUER: issuer,
      ESPALIER_JWT_AUDIENCE: audience,
    };
    expect(readConfig(folder({}), {}).settings).toMatchObject({
      db,
      host,
      port,
      auth: { secret, jwksUrl, issuer, audience },
    });
  });

  test("so is ESPALIER_LOG_LEVEL, which only serve reads", async () => {
    const dir = folder(filesIn(RELEASE, "schema"));
    const serving = startServer(["serve"], { dir, env: { ESPALIER_LOG_LEVEL: "loud" } });
    await expect(serving.then((server) => server.stop())).rejects.toThrow(
      /ESPALIER_LOG_LEVEL.*info.*warn.*error.*silent/,
    );
  });
});

function missing(promised: string[], found: string[]) {
  return promised.filter((name) => !found.includes(name));
}
