import { startCluster, startPgBouncer } from "../../support/cluster";
import { describeWith } from "../../support/parts";
import { startProject } from "../../support/project";
import { expectRan, expectReplay, FILES, keyed, SCHEMA, send } from "./support";

describeWith("initdb", "pgbouncer")("through PgBouncer in transaction mode", () => {
  const cleanUp: (() => unknown)[] = [];
  afterAll(async () => {
    for (const step of cleanUp.reverse()) await step();
  });

  test("more repeats than it has connections run each key once, and leave no lock", async () => {
    const cluster = await startCluster();
    cleanUp.push(cluster.remove);
    const bouncer = await startPgBouncer(cluster, 3);
    cleanUp.push(bouncer.remove);
    const p = await startProject({ schema: SCHEMA, files: FILES, db: bouncer.url });
    cleanUp.push(p.close);

    const sendFiveTimes = async (request) => {
      const answers = await Promise.all(Array.from({ length: 5 }, () => send(p.url, request)));
      const first = expectRan(answers.find(({ replayed }) => !replayed)!);
      for (const answer of answers) if (answer !== first) expectReplay(answer, first);
    };
    await Promise.all(Array.from({ length: 10 }, () => sendFiveTimes(keyed())));
    expect(await cluster.sql("SELECT FROM payment")).toHaveLength(10);
    expect(await cluster.sql("SELECT pid FROM pg_locks WHERE locktype = 'advisory'")).toEqual([]);
  });
});
