import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { Client } from "pg";
import { migrateUp } from "../../../src/engine/migrate/up";
import { runCli, startCli } from "../../support/cli";
import { onServer } from "../../support/database";
import { writeFiles } from "../../support/folders";
import { describeWith, programPath } from "../../support/parts";
import { eventually } from "../../support/waiting";
import { useWorkbench } from "./workbench";

const item = (fields: string) => `type Item @entity @audited { id: Int! ${fields} }`;

onServer("migrations on a server", () => {
  const bench = useWorkbench();
  const clients: Client[] = [];
  afterEach(() => Promise.all(clients.splice(0).map((client) => client.end())));

  /** Another session, in the middle of a transaction. */
  async function holding(statement: string) {
    const client = new Client(bench.database.url);
    clients.push(client);
    await client.connect();
    await client.query(`BEGIN; ${statement}`);
    return () => client.query("COMMIT");
  }
  const someoneWaits = () =>
    eventually(
      async () =>
        (
          await bench.column(
            "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'",
          )
        ).length > 0,
    );
  const up = ["migrate", "up"];
  const cli = () => ({ dir: bench.dir, env: { DATABASE_URL: bench.database.url } });

  test("two concurrent runs of migrate up apply each file once", async () => {
    await bench.migrate(item("a: Int"));
    writeFiles(bench.dir, {
      "schema/model.graphql": item("a: Int"),
      "migrations/90000000000001_row.sql": "INSERT INTO item (a) VALUES (1)",
      "migrations/90000000000002_index.sql":
        "-- espalier:no-transaction\nCREATE INDEX CONCURRENTLY quietly ON item (a)",
      "migrations/90000000000003_row.sql": "INSERT INTO item (a) VALUES (2)",
    });
    const release = await holding("LOCK TABLE item");
    const first = startCli([...up, "--lock-timeout", "100"], cli());
    await someoneWaits();
    const second = startCli(up, cli());
    await second.waitFor("stdout", /Waiting for another migration/);
    await release();

    const results = await Promise.all([first.exited, second.exited]);
    expect(results).toMatchObject([{ status: 0 }, { status: 0 }]);
    expect(
      results
        .map(({ stdout }) => stdout)
        .join("")
        .match(/Applied/g),
    ).toHaveLength(3);
    expect(await bench.column("SELECT a FROM item ORDER BY id")).toEqual(["1", "2"]);
  });

  test("kill -9 during a file leaves nothing of it, and the next run applies it", async () => {
    await bench.migrate(`${item("a: Int")} type Last @entity { id: Int! }`);
    await bench.sql("INSERT INTO item (a) VALUES (5)");
    const structure = await bench.structure();
    const next = `${item('b: String @renamed(from: "a")')} type Last @entity { id: Int! c: Int }`;
    const [file] = bench.write(next).files;
    // Table locks are taken first, so only another kind of lock stops the file after its changes.
    const text = `${readFileSync(`${bench.dir}/${file}`, "utf8")}SELECT pg_advisory_xact_lock(1);`;
    writeFiles(bench.dir, { "schema/model.graphql": next, [file]: text });

    const release = await holding("SELECT pg_advisory_xact_lock(1)");
    const killed = startCli([...up, "--lock-timeout", "100"], cli());
    await someoneWaits();
    await killed.stop("SIGKILL");
    await release();
    expect(await bench.structure()).toEqual(structure);

    expect(await runCli(["migrate", "check"], cli())).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("pending"),
    });
    expect(await runCli(up, cli())).toMatchObject({ status: 0 });
    expect((await bench.check(next)).problems).toEqual([]);
    expect(await bench.sql("SELECT * FROM item")).toEqual([{ id: 1, b: "5" }]);
  });

  test("the wait for a table is bounded", async () => {
    await bench.migrate(item(""));
    bench.write(item("a: Int"));
    await holding("SELECT * FROM item");

    const impatient = () => migrateUp({ ...bench.target(), lockTimeoutMs: 50 });
    await bench.refused(impatient, "Another session holds a table");
  });

  test("a value that is written while a narrowing waits is checked too", async () => {
    await bench.migrate(item("a: Decimal"));
    bench.write(item("a: Decimal @column(precision: 5, scale: 1)"));
    const commit = await holding("INSERT INTO item (a) VALUES (1.25)");
    const refusal = expect(bench.up()).rejects.toThrow("'1.25' would not be kept");
    await someoneWaits();
    await commit();
    await refusal;
  });

  describeWith("psql")("psql", () => {
    test("runs the files to the same structure", async () => {
      await bench.migrate(`enum Size { S M } ${item("a: Decimal sizes: [Size!]")}`);
      await bench.migrate(`enum Size @storage(as: TEXT) { S M } ${item('b: Int @renamed(from: "a") sizes: [Size!]')}`);
      const structure = await bench.structure();
      await bench.emptyDatabase();

      const files = readdirSync(`${bench.dir}/migrations`).filter((name) => name.endsWith(".sql"));
      const flags = ["-X", "-v", "ON_ERROR_STOP=1", ...files.flatMap((name) => ["-f", name]), bench.database.url!];
      execFileSync(programPath("psql"), flags, { cwd: `${bench.dir}/migrations`, stdio: "pipe" });
      expect(await bench.structure()).toEqual(structure);
    });
  });
});
