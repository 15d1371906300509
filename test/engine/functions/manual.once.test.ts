import { writeFileSync } from "node:fs";
import path from "node:path";
import { parseJson } from "../../../src/core/common/json";
import { createApp } from "../../../src/tools/app/app";
import { runCli } from "../../support/cli";
import { createTestPlace } from "../../support/database";
import { codeOf } from "../../support/manual";

test("the example of docs/functions.md runs on the embedded database, with its functions from a migration", async () => {
  const [schema, mutation, query] = codeOf("docs/functions.md", "graphql");
  const { dir, remove } = await createTestPlace({ "schema/model.graphql": schema }, true);
  try {
    expect(await runCli(["migrate", "new", "albums"], { dir })).toMatchObject({ status: 0 });
    writeFileSync(path.join(dir, "migrations/29990101000000_functions.sql"), codeOf("docs/functions.md", "sql")[0]);
    const app = await createApp({ dir });
    try {
      expect(await app.execute({ query: mutation })).toEqual({
        data: { createAlbum: { id: 1 }, playAlbum: { plays: 1 } },
      });
      expect(await app.execute({ query })).toEqual({ data: parseJson(codeOf("docs/functions.md", "json")[0]) });
    } finally {
      await app.close();
    }
  } finally {
    await remove();
  }
});
