import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import path from "node:path";
import { dependencies } from "../../../package.json";
import { STORAGE_FORMAT } from "../../../src/databases/postgres/embedded/storage";
import { openDatabase } from "../../../src/databases/postgres/open";
import { createTestDatabase, createTestPlace, type TestDatabase } from "../../support/database";
import { makeFolder, removeFolder, ROOT } from "../../support/folders";
import { describeWith, programPath } from "../../support/parts";
import { eventually } from "../../support/waiting";
import { ask, WRITE } from "./helpers";

/** A program that opens the database in `dir` as `db`, then runs `code`. */
const program = (dir: string, code = "", reset = false) =>
  `require(${JSON.stringify(path.join(ROOT, "dist/databases/postgres/open.js"))})
    .openDatabase(${JSON.stringify({ dir, reset })}).then(async (db) => { ${code} })`;

describe("the embedded database", () => {
  let db: TestDatabase;
  const notices: string[] = [];
  beforeAll(
    async () => (db = await createTestDatabase({ embedded: true, onNotice: (_, message) => notices.push(message) })),
  );
  afterAll(() => db.close());

  test("opening it a second time names the holder and changes nothing, even with reset", async () => {
    await db.sql("CREATE TABLE kept AS SELECT 1 AS id");
    await expect(openDatabase({ dir: db.dir, reset: true })).rejects.toThrow(
      `held by this very process (${process.pid})`,
    );
    expect(await db.sql("TABLE kept")).toEqual([{ id: 1 }]);
  });

  test("a table gets statistics as it fills, and its dead rows are cleared", async () => {
    await db.sql("CREATE TABLE big (id int, kind int); CREATE INDEX ON big (kind)");
    await ask(db, "INSERT INTO big SELECT n, n / 5000 FROM generate_series(1, 5000) AS n", WRITE);
    expect(String(await ask(db, "EXPLAIN SELECT * FROM big WHERE kind = 0"))).toMatch(/Seq Scan.* rows=4999 /);
    await ask(db, "DELETE FROM big", WRITE);
    expect(await ask(db, "SELECT pg_relation_size('big')")).toEqual([["0"]]);
  });

  test("the log is checkpointed as it grows", async () => {
    const checkpoint = () => ask(db, "SELECT redo_lsn FROM pg_control_checkpoint()");
    const before = await checkpoint();
    await ask(
      db,
      "SELECT count(pg_logical_emit_message(true, 'test', repeat('x', 1000000))) FROM generate_series(1, 35)",
      WRITE,
    );
    expect(await checkpoint()).not.toEqual(before);
  });

  test("infinite recursion is an ordinary error", async () => {
    await db.sql("CREATE FUNCTION again(n int) RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN again(n + 1); END'");
    await expect(ask(db, "SELECT again(0)")).rejects.toMatchObject({ code: "54001" });
    expect(notices).toEqual([]);
  });

  test("after a fatal error, it is restarted with all that was committed", async () => {
    const session = db.session(WRITE);
    await session.script("INSERT INTO kept VALUES (2)");
    // No data follows, which PostgreSQL treats as a broken connection.
    await expect(session.script("COPY kept FROM STDIN")).rejects.toMatchObject({ code: "UNAVAILABLE" });
    await session.rollback();
    expect(await db.sql("TABLE kept")).toEqual([{ id: 1 }]);
    expect(notices).toEqual([expect.stringContaining("restarting")]);
    expect(await db.ready()).toBe(true);
  });

  test.each(["citext", "pg_trgm", "uuid-ossp"])("the extension %s can be created", async (name) => {
    await db.sql(`CREATE EXTENSION "${name}"`);
    expect(await db.sql("SELECT FROM pg_extension WHERE extname = $1", [name])).toHaveLength(1);
  });
});

describe("its folder", () => {
  test("records the pinned version of PGlite", () => {
    expect(dependencies["@electric-sql/pglite"]).toMatch(new RegExp(`^${STORAGE_FORMAT.pglite}\\.\\d+$`));
  });

  test("is refused untouched when its format is unknown or a part is missing", async () => {
    const { dir, remove } = await createTestPlace({}, true);
    const file = (name: string) => path.join(dir, ".espalier/database", name);
    const changedAt = statSync(file("data/global/pg_control")).mtimeMs;
    const cases = [
      [JSON.stringify({ ...STORAGE_FORMAT, format: 2 }), /"format":2.*Use the version that made it/],
      [JSON.stringify({ ...STORAGE_FORMAT, pglite: "0.5" }), /"pglite":"0.5"/],
      ["", /is incomplete. Restore it/],
    ] as const;
    for (const [format, message] of cases) {
      writeFileSync(file("format.json"), format);
      await expect(openDatabase({ dir })).rejects.toThrow(message);
    }
    writeFileSync(file("format.json"), JSON.stringify(STORAGE_FORMAT));
    rmSync(file("data/PG_VERSION"));
    await expect(openDatabase({ dir })).rejects.toThrow("is incomplete");
    expect(statSync(file("data/global/pg_control")).mtimeMs).toBe(changedAt);
    await remove();
  });

  test("gives PostgreSQL's reason when its files are damaged", async () => {
    const { dir, remove } = await createTestPlace({}, true);
    writeFileSync(path.join(dir, ".espalier/database/data/global/pg_control"), "damaged");
    await expect(openDatabase({ dir })).rejects.toThrow(/cannot be opened: .*pg_control.*restore them from a backup/);
    await remove();
  });

  test("is named when it cannot be made", async () => {
    const dir = makeFolder({ ".espalier": "a file" });
    await expect(openDatabase({ dir })).rejects.toThrow(/\.espalier cannot be opened: ENOTDIR/);
    removeFolder(dir);
  });

  test("is created again after a reset was killed halfway, and other files are kept", async () => {
    const { dir, remove } = await createTestPlace({ ".espalier/secret": "kept" }, true);
    const home = path.join(dir, ".espalier");
    const child = spawn(process.execPath, ["-e", program(dir, "", true)]);
    await eventually(() => existsSync(path.join(home, "database.new/data")));
    child.kill("SIGKILL");
    await once(child, "exit");
    expect(existsSync(path.join(home, "database"))).toBe(false);
    // This simulates a creation that had already written the file by which PGlite recognizes a cluster.
    mkdirSync(path.join(home, "database.new/data/base"), { recursive: true });
    writeFileSync(path.join(home, "database.new/data/PG_VERSION"), "19\n");

    const db = await openDatabase({ dir });
    expect(await ask(db, "SELECT count(*) FROM pg_tables WHERE schemaname = 'public'")).toEqual([["0"]]);
    await db.close();
    expect(readdirSync(home).sort()).toEqual([".gitignore", "database", "lock", "secret"]);
    await remove();
  });
});

describeWith("strace")("a commit on the embedded database", () => {
  test("is answered only after the log is flushed to disk", async () => {
    const { dir, remove } = await createTestPlace({}, true);
    const trace = path.join(dir, "trace");
    const code = `
      await db.pool.query("CREATE TABLE t (id int)");
      for (let id = 0; id < 5; id++) {
        const session = db.session({ mode: "write" });
        await session.script("INSERT INTO t VALUES (1)");
        fs.existsSync("before-commit");
        await session.commit();
        fs.existsSync("after-commit");
      }
      await db.close();`;
    const flags = ["-f", "--seccomp-bpf", "-y", "-o", trace, "-e", "trace=fsync,/access"];
    const child = spawn(programPath("strace"), [...flags, process.execPath, "-e", program(dir, code)], {
      stdio: "inherit",
    });
    expect(await once(child, "exit")).toEqual([0, null]);
    const commits = readFileSync(trace, "utf8").match(/before-commit[^]*?after-commit/g);
    expect(commits).toEqual(Array(5).fill(expect.stringMatching(/fsync\(\d+<[^>]*pg_wal\/[0-9A-F]{24}>/)));
    await remove();
  });
});
