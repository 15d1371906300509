import { readFileSync, statSync } from "node:fs";
import path from "node:path";
import { firstError, post, send } from "../../support/requests";
import { runCli, startServer, type CliServer } from "../../support/cli";
import { cloneEmbedded } from "../../support/database";
import { makeFolder, removeFolder, writeFiles } from "../../support/folders";
import { codeOf } from "../../support/manual";

describe("init, then dev", () => {
  const dir = makeFolder();
  const read = (file) => readFileSync(path.join(dir, file), "utf8");
  let dev: CliServer;
  let model: string;

  async function edit(files, outcome = /Reloaded in/) {
    writeFiles(dir, files);
    await dev.waitFor("stderr", outcome);
  }

  beforeAll(async () => {
    await runCli(["init", dir]);
    model = read("schema/model.graphql");
    cloneEmbedded(dir);
    dev = await startServer(["dev"], { dir });
  });
  afterAll(async () => {
    await dev?.stop();
    removeFolder(dir);
  });

  test("serves the seeded starter, with the explorer, and allows Sandbox's origin", async () => {
    const { category } = await dev.data(read("operations/catalogue.graphql"));
    const products = category.descendants.flatMap(({ products }) => products);
    expect(products).toContainEqual({ sku: "T-1", name: "Pruning shears", price: "24.50", status: "ON_SALE" });
    expect((await send(new URL("/explorer", dev.url))).status).toBe(200);
    const origin = "https://studio.apollographql.com";
    expect(
      (await send(dev.url, { method: "OPTIONS", headers: { origin } })).headers["access-control-allow-origin"],
    ).toBe(origin);
  });

  test("answers the examples of the getting-started page as it says", async () => {
    const [type, mutation, query, answer] = codeOf("docs/getting-started.md", "graphql", "json");
    expect(model).toContain(type);
    expect(await dev.data(mutation)).toEqual({
      createCategory: { ancestors: [{ name: "Garden" }, { name: "Tools" }] },
    });
    expect(await dev.run(query)).toEqual(JSON.parse(answer));
  });

  test("a second process is told who holds the database, and resets nothing", async () => {
    const second = await runCli(["dev", "--reset", "--port", "0"], { dir });
    expect(second).toMatchObject({ status: 1, stderr: expect.stringContaining(String(dev.child.pid)) });
    expect(await dev.data("{ productsAggregate { count } }")).toEqual({ productsAggregate: { count: 4 } });
  });

  test("a change of the model reaches the API, the database and generated/, and keeps the rows", async () => {
    model = model.replace("sku: String! @unique", "$&\n  colour: String");
    await edit({ "schema/model.graphql": model });
    const data = await dev.data('mutation { updateProduct(sku: "T-2", input: {colour: "green"}) { name colour } }');
    expect(data.updateProduct).toEqual({ name: "Spade", colour: "green" });
    expect(read("generated/api.graphql")).toContain("colour");
  });

  test("a migration file is applied once it has a statement, and a later edit of it is reported", async () => {
    const file = "migrations/90000000000000_rename.sql";
    await edit({ [file]: "-- To do.\n" });
    await edit(
      { [file]: "UPDATE product SET name = 'Shovel' WHERE sku = 'T-2';" },
      /Applied migrations[^]*Reloaded in/,
    );
    expect(await dev.data('{ product(sku: "T-2") { name } }')).toEqual({ product: { name: "Shovel" } });
    await edit({ [file]: "SELECT 1;" }, /has changed since it ran[^]*Reloaded in/);
  });

  test("new resolvers, what they import, and .env are picked up", async () => {
    await edit({
      "schema/own.graphql": "extend type Query { greeting: String }",
      "resolvers/own.ts":
        'import { word } from "../lib/word"; export const resolvers = { Query: { greeting: () => `${word} ${process.env.NAME}` } };',
      "lib/word.ts": 'export { word } from "./word.json";',
      "lib/word.json": '{ "word": "Hello" }',
      ".env": "NAME=Ada",
    });
    expect(await dev.data("{ greeting }")).toEqual({ greeting: "Hello Ada" });
    await edit({ "lib/word.json": '{ "word": "Hi" }' });
    expect(await dev.data("{ greeting }")).toEqual({ greeting: "Hi Ada" });
    await edit({ "lib/word.ts": 'export const word = "Bye";', ".env": "NAME=Bo" });
    expect(await dev.data("{ greeting }")).toEqual({ greeting: "Bye Bo" });
  });

  test.each([
    [
      "model",
      () => ({ "schema/model.graphql": model.replace("colour: String", "colour: Strng") }),
      /Strng.*last good API/s,
    ],
    [
      "database change",
      () => ({ "schema/model.graphql": model.replace("colour: String", "colour: Int") }),
      /colour.*last good API/s,
    ],
  ])("a broken %s is reported while the last good API serves", async (_, files, report) => {
    await edit(files(), report);
    expect(await dev.data('{ product(sku: "T-2") { colour } }')).toEqual({ product: { colour: "green" } });
  });

  test("the first rule turns rules on, with a secret that the token command shares", async () => {
    await edit({ "schema/model.graphql": `${model}\nextend schema @allow(roles: ["admin"])` });
    const query = "{ productsAggregate { count } }";
    expect(firstError(await post(dev.url, { query })).code).toBe("UNAUTHENTICATED");
    const { stdout } = await runCli(["token", "--role", "admin"], { dir });
    expect(await dev.data(query, {}, { headers: { authorization: `Bearer ${stdout.trim()}` } })).toEqual({
      productsAggregate: { count: 4 },
    });
    expect(statSync(path.join(dir, ".espalier/token-secret")).mode & 0o077).toBe(0);
  });

  test("Ctrl-C ends it cleanly, and the next command finds the rows and does not seed again", async () => {
    expect(await dev.stop("SIGINT")).toMatchObject({ status: 0, stdout: `Espalier is ready at ${dev.url}\n` });
    const { stdout } = await runCli(["run", "-e", '{ productsAggregate { count } product(sku: "T-2") { colour } }'], {
      dir,
    });
    expect(JSON.parse(stdout).data).toEqual({ productsAggregate: { count: 4 }, product: { colour: "green" } });
  });
});
