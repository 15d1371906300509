import { runCli, startServer } from "../../../support/cli";
import { startCluster, type Cluster } from "../../../support/cluster";
import { createTestPlace } from "../../../support/database";
import { describeWith } from "../../../support/parts";
import { startProject, type TestProject } from "../../../support/project";
import { eventually } from "../../../support/waiting";
import { expectOutcomesToHold, keepOrdering, schema, storedOrders } from "../../../support/orders";

describeWith("initdb")("PostgreSQL crashing under writes", () => {
  let cluster: Cluster;
  let p: TestProject;
  beforeAll(async () => {
    // With its log writer at rest, only a commit that waits for the log gets it out of the server's memory.
    cluster = await startCluster(["wal_writer_delay = 10s"]);
    p = await startProject({ schema, db: cluster.url, expectedLogs: [/^The database failed a request/] });
  });
  afterAll(async () => {
    await p?.close();
    await cluster.remove();
  });

  test("the server recovers by itself; no acknowledged write is lost, no refused one stored, and none is partial", async () => {
    const status = async (page: string) => (await fetch(new URL(page, p.url))).status;
    const load = keepOrdering(p);
    const moreSucceed = (before = load.ids("OK").length) => eventually(() => load.ids("OK").length >= before + 20);
    try {
      for (let crash = 0; crash < 2; crash++) {
        await moreSucceed();
        await cluster.crash();
        expect([await status("/healthz"), await status("/readyz")]).toEqual([200, 503]);
        expect((await p.error("{ orders { id } }")).code).toBe("UNAVAILABLE");
        await cluster.start();
      }
      await moreSucceed();
      // One of its processes dying makes PostgreSQL end all the others and recover.
      const checkpointer = async () =>
        (await cluster.sql("SELECT pid FROM pg_stat_activity WHERE backend_type = 'checkpointer'"))[0].pid;
      const killed = await checkpointer();
      process.kill(killed, "SIGKILL");
      // Recovery can be so quick that no request is refused, so a new process is the sign of it.
      await eventually(async () => (await checkpointer()) !== killed);
      await moreSucceed();
    } finally {
      await load.stop();
    }

    await expectOutcomesToHold(p, load);
    expect(p.logged).toContainEqual(expect.stringContaining(`127.0.0.1:${cluster.port}`));
    expect(await status("/readyz")).toBe(200);
  });
});

test("kill -9 on the embedded database loses no acknowledged write, leaves none partial, and frees the lock", async () => {
  const { dir, remove } = await createTestPlace({ "schema/model.graphql": schema }, true);
  const acknowledged: number[] = [];
  let server = await startServer(["serve"], { dir });
  try {
    const second = await runCli(["run", "-e", "{ orders { id } }"], { dir });
    expect(second).toMatchObject({ status: 1, stderr: expect.stringContaining(`held by process ${server.child.pid}`) });

    for (const firstId of [1, 1_000_000]) {
      const load = keepOrdering(server, firstId);
      await eventually(() => load.ids("OK").length >= 20).finally(() => server.stop("SIGKILL").then(load.stop));
      expect(load.kinds().sort()).toEqual(["NO_ANSWER", "OK"]);
      acknowledged.push(...load.ids("OK"));
      server = await startServer(["serve"], { dir });
      expect(await storedOrders(server)).toEqual(expect.arrayContaining(acknowledged));
    }
  } finally {
    await server.stop();
    await remove();
  }
});
