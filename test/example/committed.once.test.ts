import { readdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { dialectFor } from "../../src/databases";
import { postgres } from "../../src/databases/postgres";
import { newMigration } from "../../src/engine/migrate/new";
import { loadMigrationDialect } from "../../src/engine/migrate/schema-dialect";
import { readConfig } from "../../src/tools/app/config";
import { loadApp } from "../../src/tools/app/load";
import { createMissingFile } from "../../src/tools/app/sqlite-file";
import { loadProject } from "../../src/tools/project/load";
import { useFolders } from "../adapters/support";
import { startServer } from "../support/cli";
import { sqlAt } from "../support/database";
import { ROOT } from "../support/folders";
import { filesOf, SEED } from "./support";

const { folder } = useFolders();

test("the shop's generated/ is current; if not, run `espalier generate`", () => {
  expect(loadProject(ROOT, { dialect: postgres, generated: "check" }).staleFiles).toEqual([]);
});

test.each([
  [".", "postgres"],
  [".", "mysql"],
  [".", "sqlite"],
  ["examples/tracker", "postgres"],
])("the migrations/ of %s are current; if not, run `espalier migrate new --dialect %s`", async (example, name) => {
  const dir = folder(filesOf(example, "schema", "migrations"));
  const dialect = dialectFor(`${name}:`);
  const { model } = loadProject(dir, { dialect, generated: "write" });
  expect(newMigration({ dir, model, dialect: await loadMigrationDialect(dialect) }).files).toEqual([]);
});

describe("dev on a SQLite file that is missing", () => {
  const db = "sqlite:shop.db";
  const shop = (...folders: string[]) => folder({ ...filesOf(".", "schema", ...folders), "seed.graphql": SEED });
  const create = (dir: string) =>
    createMissingFile(loadApp(readConfig(dir, { db }), { log: console, development: true }));
  const databaseFiles = (dir: string) => readdirSync(dir).filter((name) => name.startsWith("shop.db"));

  test("creates and seeds it, and leaves it alone from then on", async () => {
    const dir = shop("migrations", "resolvers");
    // As after a kill, and after deleting an earlier file.
    for (const name of ["shop.db.unfinished", "shop.db-wal"]) writeFileSync(path.join(dir, name), "left over");
    const dev = await startServer(["dev", "--db", db], { dir });
    try {
      await dev.data('mutation { updateProduct(sku: "PRU-1", input: { stock: 77 }) { id } }');
    } finally {
      await dev.stop();
    }
    expect(dev.output.stdout + dev.output.stderr).toContain(
      "Created sqlite:shop.db from the migrations and seed.graphql.",
    );
    await create(dir);
    const stored = await sqlAt(`sqlite:${path.join(dir, "shop.db")}`, "SELECT sku FROM product WHERE stock = 77");
    expect(stored).toEqual([{ sku: "PRU-1" }]);
    expect(databaseFiles(dir)).toEqual(["shop.db"]);
  });

  test("leaves no file if the seed fails", async () => {
    const dir = shop("migrations");
    writeFileSync(path.join(dir, "seed.graphql"), 'mutation { createTag(input: { name: "a" }) { id } }\n'.repeat(2));
    await expect(create(dir)).rejects.toThrow(/seed\.graphql:2.*already has this name/s);
    expect(databaseFiles(dir)).toEqual([]);
  });

  test("says how to write the migrations if there are none", async () => {
    const dir = shop();
    await expect(create(dir)).rejects.toThrow('Run "espalier migrate new --dialect sqlite"');
    expect(databaseFiles(dir)).toEqual([]);
  });
});
