import { existsSync } from "node:fs";
import path from "node:path";
import { runCli, startCli } from "../../support/cli";
import { createTestPlace } from "../../support/database";
import { writeFiles } from "../../support/folders";

const LIST = ["run", "-e", "{ tags { name } }"];
const create = (name) => `mutation { createTag(input: {name: "${name}"}) { id } }\r\n`;

let dir, remove;
beforeEach(async () => {
  const files = {
    "schema/model.graphql":
      "type Tag @entity { id: Int!  name: String! @unique } extend type Mutation { hang: Boolean }",
    "resolvers/own.ts": `export const resolvers = { Mutation: { hang: () => new Promise(() => console.error("hanging")) } };`,
  };
  ({ dir, remove } = await createTestPlace(files, true));
});
afterEach(() => remove());

test("a seed that fails names its line, and marks the database to be recreated", async () => {
  writeFiles(dir, { "seed.graphql": create("twice") + create("twice") });
  expect(await runCli(LIST, { dir })).toMatchObject({
    status: 1,
    stdout: "",
    stderr: expect.stringContaining("seed.graphql:2:12"),
  });
  expect(existsSync(path.join(dir, ".espalier/database/unfinished"))).toBe(true);
});

test("after a seed was killed, the next command starts again", async () => {
  writeFiles(dir, { "seed.graphql": `${create("killed")}mutation { hang }` });
  const killed = startCli(LIST, { dir });
  await killed.waitFor("stderr", /hanging/);
  await killed.stop("SIGKILL");

  writeFiles(dir, { "seed.graphql": `\uFEFF${create("a")}${create("b")}` });
  expect(JSON.parse((await runCli(LIST, { dir })).stdout)).toEqual({ data: { tags: [{ name: "a" }, { name: "b" }] } });
});
