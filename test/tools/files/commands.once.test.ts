import { runCli } from "../../support/cli";
import { TEST_SECRET, tokenFor } from "../../support/client";
import { createTestPlace } from "../../support/database";

test("import and export run as commands: as the operator, or under a token's rules", async () => {
  const schema = `type Note @entity @allow(where: { owner: { eq: { _claim: "sub" } } }) { id: Int!  owner: String!  text: String }`;
  const files = { "schema/model.graphql": schema, "notes.csv": "owner,text\nada,one\nbo,two\n" };
  const { dir, remove } = await createTestPlace(files, true);
  const run = (args: string[], stdin?: string) =>
    runCli(args, { dir, stdin, env: { ESPALIER_JWT_SECRET: TEST_SECRET } });
  const token = ["--token", await tokenFor({ id: "ada" })];
  try {
    const dry = await run(["import", "Note", "-", "--dry-run"], '{"owner": "ada", "text": "dry"}');
    expect(dry).toMatchObject({ status: 0, stdout: "Would import 1 row into Note. Nothing was written.\n" });
    const refused = await run(["import", "Note", "notes.csv", ...token]);
    expect(refused).toMatchObject({ status: 1, stdout: "", stderr: expect.stringMatching(/line 3/) });
    expect(await run(["import", "Note", "notes.csv"])).toMatchObject({
      status: 0,
      stdout: "Imported 2 rows into Note.\n",
    });
    const exported = await run(["export", "Note", "--fields", "owner,text", ...token]);
    expect(exported).toMatchObject({ status: 0, stdout: "owner,text\nada,one\n" });
  } finally {
    await remove();
  }
});
