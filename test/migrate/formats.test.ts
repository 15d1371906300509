import path from "node:path";
import { readLayout, readMigrations } from "../../src/migrate/folder";
import { fingerprintOf } from "../../src/migrate/layout/digest";
import { filesIn, writeFiles } from "../support/folders";
import { useWorkbench } from "./workbench";

// format-1/ is a project as the first release wrote it. Users have such files: never write it anew.

const FOLDER = path.join(__dirname, "format-1");
const FILES = filesIn(FOLDER, "migrations");
const SCHEMA = filesIn(FOLDER, "schema")["schema/model.graphql"];

/** What that release left in a database that had the baseline's tables, and then ran the other files. */
const LEDGER = `
  CREATE SCHEMA IF NOT EXISTS espalier;
  CREATE TABLE espalier.migration (
    name text PRIMARY KEY, checksum text, format smallint NOT NULL DEFAULT 1, applied_at timestamptz NOT NULL DEFAULT now());
  INSERT INTO espalier.migration (name, checksum) VALUES
    ('20261225044617_baseline.sql', NULL),
    ('20261225044619_first.sql', '10399d5df8eaaa10ef377202f859f04e96282da38da0fe366bd547268fc23da5'),
    ('20261225044621_second_enum_values.sql', 'a6a59c5497bc126a505eb8fee56df5f871de2a86313bfefb6272fa0e5278ed70'),
    ('20261225044622_second.sql', '205ec5333209703aaccfeecfcc226512361691135f793ae88dc302a93d8ae92f')`;

const bench = useWorkbench();
beforeEach(() => writeFiles(bench.dir, FILES));

test("the files of format 1 build a database without drift, and are not written anew", async () => {
  await bench.migrate(SCHEMA);
  expect(filesIn(bench.dir, "migrations")).toEqual(FILES);
  // The next file names the layout by this, and the embedded database runs that file only if it agrees.
  expect(fingerprintOf(readLayout(bench.dir, readMigrations(bench.dir)))).toBe("b67b3493ba34");
});

test("a database with a list of format 1 takes a further migration, and a later format is refused", async () => {
  for (const file of Object.keys(FILES)
    .filter((name) => name.endsWith(".sql"))
    .sort())
    await bench.sql(FILES[file]);
  await bench.sql(`${LEDGER}; INSERT INTO album (title, price) VALUES ('Kept', 1)`);
  expect(await bench.up()).toEqual({ applied: [] });

  await bench.migrate(SCHEMA.replace(/title: String! .*/, 'heading: String! @renamed(from: "title")'));
  expect(await bench.sql("SELECT heading, after ->> 'heading' AS recorded FROM album, espalier.audit_log")).toEqual([
    { heading: "Kept", recorded: "Kept" },
  ]);

  await bench.sql("UPDATE espalier.migration SET format = 2");
  await expect(bench.up()).rejects.toThrow(/has format 2.*Upgrade/);
});

test("an embedded database with a layout of format 1 needs no step, and a later format is refused", async () => {
  await bench.up();
  await bench.sql("CREATE TABLE espalier.layout (layout text NOT NULL)");
  await bench.sql("INSERT INTO espalier.layout VALUES ($1)", [FILES["migrations/layout.json"]]);
  expect(await bench.follow(SCHEMA)).toBe("");

  await bench.sql(`UPDATE espalier.layout SET layout = replace(layout, '"format": 1', '"format": 2')`);
  await expect(bench.follow(SCHEMA)).rejects.toThrow(/has format 2.*Upgrade/);
});
