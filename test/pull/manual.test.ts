import { readFileSync } from "node:fs";
import path from "node:path";
import { createTestDatabase } from "../support/database";
import { writeFiles } from "../support/folders";
import { differences, filesIn, pullFrom } from "./support";

test("the examples of docs/existing-database.md are what happens", async () => {
  const page = readFileSync(path.join(__dirname, "../../docs/existing-database.md"), "utf8");
  const [sql, pulled, edited] = [...page.matchAll(/```(?:sql|graphql)\n(.*?)```/gs)].map(([, text]) => text);
  const database = await createTestDatabase();
  try {
    await database.sql(sql);
    await pullFrom(database);
    expect(filesIn(database.dir, "schema")).toEqual({ "schema/public.graphql": pulled });

    writeFiles(database.dir, { "schema/public.graphql": edited });
    expect(await differences(database)).toEqual([]);

    const renamed = edited.replace("catalogue: String", 'number: String @renamed(from: "catalogue")');
    writeFiles(database.dir, { "schema/public.graphql": renamed });
    expect(await differences(database)).toEqual([]);
  } finally {
    await database.close();
  }
});
