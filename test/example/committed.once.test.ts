import { readdirSync } from "node:fs";
import path from "node:path";
import { loadProject } from "../../src/tools/project/load";
import { useFolders } from "../adapters/support";
import { runCli } from "../support/cli";
import { ROOT } from "../support/folders";
import { filesOf } from "./support";
import { postgres } from "../../src/databases/postgres";

const { folder } = useFolders();

test("the shop's generated/ is current; if not, run `espalier generate`", () => {
  expect(loadProject(ROOT, { dialect: postgres, generated: "check" }).staleFiles).toEqual([]);
});

test("the shop's migrations/ are current; if not, run `espalier migrate new`", async () => {
  const dir = folder(filesOf(".", "schema", "migrations"));
  expect((await runCli(["migrate", "new"], { dir })).status).toBe(0);
  expect(readdirSync(path.join(dir, "migrations"))).toEqual(readdirSync(path.join(ROOT, "migrations")));
});
