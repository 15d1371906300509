import { appendFileSync } from "node:fs";
import path from "node:path";
import { sqlAt } from "./database";
import { freePort, makeDaemonFolder, runUnprivileged, startDaemon } from "./daemon";
import { removeFolder } from "./folders";

export type Cluster = Awaited<ReturnType<typeof runCluster>>;

/** A PostgreSQL server of the test's own, to crash, stop and configure. `settings` are lines of postgresql.conf. */
export async function startCluster(settings: string[] = []) {
  const dir = makeDaemonFolder();
  runUnprivileged(
    "initdb",
    ["-D", "data", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"],
    dir,
  );
  // The tests end processes, not the machine, so what is written need not reach the disk.
  appendFileSync(path.join(dir, "data/postgresql.conf"), ["fsync = off", ...settings, ""].join("\n"));
  return runCluster(dir);
}

/** A streaming replica. */
export async function startReplica(primary: Cluster) {
  const dir = makeDaemonFolder();
  runUnprivileged(
    "pg_basebackup",
    ["-D", "data", "-d", primary.url, "--write-recovery-conf", "--checkpoint=fast", "--no-sync"],
    dir,
  );
  return runCluster(dir);
}

async function runCluster(dir: string) {
  const port = await freePort();
  const url = `postgres://postgres@127.0.0.1:${port}/postgres`;
  const launch = () =>
    startDaemon("postgres", ["-D", "data", "-p", String(port), "-h", "127.0.0.1", "-k", ""], dir, url);
  let signal = await launch();
  return {
    url,
    port,
    dataDir: path.join(dir, "data"),
    sql: (text: string, values?: unknown[]) => sqlAt(url, text, values),
    start: async () => void (signal = await launch()),
    /** An orderly shutdown. */
    stop: () => signal("SIGINT"),
    /** Every process quits on the spot, and the next start has to recover. */
    crash: () => signal("SIGQUIT"),
    async remove() {
      await signal("SIGQUIT");
      removeFolder(dir);
    },
  };
}

/** PgBouncer in transaction mode. The fewer its connections to the server, the more its clients must share them. */
export async function startPgBouncer(cluster: Cluster, connections: number, role = "postgres") {
  const port = await freePort();
  const dir = makeDaemonFolder({
    "pgbouncer.ini": `
[databases]
postgres = host=127.0.0.1 port=${cluster.port} user=${role}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = ${connections}
server_round_robin = 1
`,
  });
  const url = `postgres://postgres@127.0.0.1:${port}/postgres`;
  const signal = await startDaemon("pgbouncer", ["pgbouncer.ini"], dir, url);
  return {
    url,
    async remove() {
      await signal("SIGKILL");
      removeFolder(dir);
    },
  };
}
