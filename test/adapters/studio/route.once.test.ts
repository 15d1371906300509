import { readFileSync } from "node:fs";
import path from "node:path";
import { jwtVerify } from "jose";
import { readConfig } from "../../../src/tools/app/config";
import { type CliServer, startServer } from "../../support/cli";
import { cloneEmbedded } from "../../support/database";
import { makeFolder, removeFolder, ROOT } from "../../support/folders";
import { startProject, useProject } from "../../support/project";
import { describeWith } from "../../support/parts";
import { post, send } from "../../support/requests";
import { button, expectTexts, field, useStudio } from "../../support/studio";

const schema = `
  type Team @entity @allow(to: [READ]) @allow(roles: ["admin"]) { id: Int!  name: String! @unique  notes: [Note!]! }
  type Note @entity @allow(where: { ownerId: { eq: { _claim: "sub" } } }) @allow(where: { teamId: { eq: { _claim: "team" } } }) {
    id: Int!
    ownerId: String!
    title: String! @default(value: "Untitled")
    team: Team @relation(onDelete: CASCADE)
    secret: String @unique @allow(roles: ["admin"])
  }`;

describe("Studio's route", () => {
  const p = useProject({ schema, settings: { studio: true, explorer: false } });
  const at = (route: string) => new URL(route, p.url);

  test("serves its page under a strict policy, and only its own files", async () => {
    const page = await send(at("/studio"));
    expect(page.headers["content-security-policy"]).toMatch(/^default-src 'none'; script-src 'self'; /);
    expect(page.headers["content-security-policy"]).not.toContain("unsafe");
    const [script] = /studio\/main-\w+\.js/.exec(page.text)!;
    expect((await send(at(script))).text).toContain("_model");
    expect((await send(at(script), { headers: { "accept-encoding": "gzip" } })).headers["content-encoding"]).toBe(
      "gzip",
    );
    expect((await send(at("/studio/"))).headers.location).toBe("../studio");
    for (const name of ["manifest.json", "..%2f..%2fpackage.json"])
      expect((await send(at(`/studio/${name}`))).status).toBe(404);
  });

  test("all its scripts together are under 400 kB", () => {
    const folder = path.join(ROOT, "dist/studio");
    const { files } = JSON.parse(readFileSync(path.join(folder, "manifest.json"), "utf8"));
    const sizes = files
      .filter((file) => file.endsWith(".js"))
      .map((file) => readFileSync(path.join(folder, `${file}.gz`)).length);
    expect(sizes.reduce((a, b) => a + b)).toBeLessThan(400_000);
  });

  test("gives no token outside dev", async () => {
    expect((await post(at("/studio/view-as"), { sub: "ada" }, { origin: at("/").origin })).status).toBe(404);
  });

  test("_model gives the keys, relations and root fields that the viewer may use", async () => {
    const query = `{ _model { entities { primaryKey uniqueKeys actions operations { one connection create deleteMany }
      fields { name actions requiredOnCreate defaultValue groupBy relation { kind fields references inverse onDelete } } } } }`;
    const as = async (roles: string[]) => (await p.data(query, {}, { viewer: { id: "ada", roles } }))._model.entities;
    const [team, note] = await as([]);
    expect(team).toMatchObject({
      primaryKey: ["id"],
      uniqueKeys: [["name"]],
      actions: ["READ"],
      operations: { one: "team", connection: "teamsConnection", create: null, deleteMany: null },
    });
    expect(note.uniqueKeys).toEqual([]);
    expect(Object.fromEntries(note.fields.map((one) => [one.name, one]))).toMatchObject({
      id: { actions: ["READ"] },
      ownerId: { actions: ["READ", "CREATE", "UPDATE"], requiredOnCreate: true, groupBy: "OWNER_ID" },
      title: { requiredOnCreate: false, defaultValue: "Untitled" },
      team: {
        relation: { kind: "owner", fields: ["teamId"], references: ["id"], inverse: "notes", onDelete: "CASCADE" },
      },
    });
    expect(await as(["admin"])).toMatchObject([
      { operations: { create: "createTeam", deleteMany: "deleteTeams" } },
      { uniqueKeys: [["secret"]] },
    ]);
  });
});

test("a sign-in mutation in the config file does not turn Studio on", () => {
  const dir = makeFolder({ "espalier.config.ts": 'export default { studio: { login: "logIn" } };' });
  try {
    expect(readConfig(dir, {}).settings.studio).toEqual({ login: "logIn" });
    expect(readConfig(dir, { studio: true }).settings.studio).toEqual({ login: "logIn", enabled: true });
    expect(() => readConfig(dir, { studio: "yes" })).toThrow(/"studio" is not valid/);
  } finally {
    removeFolder(dir);
  }
});

test("a sign-in mutation that does not exist stops the start", async () => {
  await expect(startProject({ schema, settings: { studio: { login: "logIn" } } })).rejects.toThrow(
    /"logIn", but there is no such mutation/,
  );
});

describe("viewing as someone under dev", () => {
  const dir = makeFolder({
    "schema/model.graphql": schema,
    "espalier.config.ts": 'export default { auth: { rolesClaim: "realm.roles" } };',
    "seed.graphql":
      'mutation { createNotes(inputs: [{ ownerId: "ada", title: "A" }, { ownerId: "bob", title: "B", team: { name: "Red" } }]) { count } }',
  });
  let dev: CliServer;
  beforeAll(async () => {
    cloneEmbedded(dir);
    dev = await startServer(["dev"], { dir });
  });
  afterAll(async () => {
    await dev?.stop();
    removeFolder(dir);
  });
  const viewAs = (body: object, headers = {}) =>
    post(new URL("studio/view-as", dev.url), body, { origin: new URL(dev.url).origin, ...headers });

  test("needs Studio's own origin, a local host and no proxy", async () => {
    await dev.waitFor("stderr", /Studio is at http:\S+\/studio\n/);
    for (const headers of [
      { origin: "http://localhost:1" },
      { origin: "null" },
      { host: "shop.example", origin: "http://shop.example" },
      { "x-forwarded-for": "192.0.2.1" },
    ]) {
      expect((await viewAs({ sub: "ada" }, headers)).status).toBe(403);
    }
    expect((await post(new URL("studio/view-as", dev.url), { sub: "ada" })).status).toBe(403);
    expect((await viewAs({ sub: "ada", roles: "admin" })).status).toBe(400);
  });

  test("its tokens are not signed with the project's secret", async () => {
    const { token } = JSON.parse((await viewAs({ sub: "ada" })).text);
    expect(await dev.data("{ notes { title } }", {}, { headers: { authorization: `Bearer ${token}` } })).toEqual({
      notes: [{ title: "A" }],
    });
    const secret = readFileSync(path.join(dir, ".espalier/token-secret"), "utf8").trim();
    await expect(jwtVerify(token, Buffer.from(secret))).rejects.toThrow(/signature/);
  });

  describeWith("chromium")("in the browser", () => {
    const studio = useStudio();
    test("shows what a subject with roles and claims sees", async () => {
      const page = await studio(dev.url, "/data/Note");
      await field(page, "Subject (sub)").fill("cy");
      await field(page, "Roles").fill("admin");
      await field(page, "Other claims").fill('{ "team": 1 }');
      await button(page, "View as this user").click();
      await expectTexts(page.locator("td.title"), ["B"]);
      await button(page, "Secret").waitFor();

      await button(page, "cy admin").click();
      await page.getByRole("menuitem", { name: "Switch user" }).click();
      expect(await field(page, "Roles").inputValue()).toBe("admin");
      expect(await page.getByRole("textbox", { name: "Other claims" }).inputValue()).toBe('{"team":1}');
    });
  });
});
