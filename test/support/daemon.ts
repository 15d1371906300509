import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import { sqlAt } from "./database";
import { makeFolder } from "./folders";
import { programPath } from "./parts";
import { eventually } from "./waiting";

/** PostgreSQL and PgBouncer will not run as root. */
function unprivileged() {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string) => Number(execFileSync("id", [flag, "nobody"], { encoding: "utf8" }));
  return { uid: id("-u"), gid: id("-g") };
}

export function makeDaemonFolder(files?: Record<string, string>) {
  const dir = makeFolder(files);
  const user = unprivileged();
  if (user) chownSync(dir, user.uid, user.gid);
  return dir;
}

export function runUnprivileged(program: string, args: string[], cwd: string) {
  execFileSync(programPath(program), args, { cwd, stdio: "pipe", ...unprivileged() });
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

/** Starts a program, and waits until it answers SQL at `url`. Gives a function that ends it by a signal. */
export async function startDaemon(program: string, args: string[], cwd: string, url: string) {
  const child = spawn(programPath(program), args, { cwd, stdio: ["ignore", "ignore", "pipe"], ...unprivileged() });
  let log = "";
  child.stderr.on("data", (text) => (log = `${log}${text}`.slice(-4000)));
  const exited = once(child, "exit");
  async function stop(signal: NodeJS.Signals) {
    child.kill(signal);
    await exited;
  }
  try {
    await eventually(() => child.exitCode !== null || sqlAt(url, "SELECT 1"));
    if (child.exitCode !== null) throw new Error(`It ended with status ${child.exitCode}.`);
  } catch (cause) {
    await stop("SIGKILL");
    throw new Error(`${program} did not start:\n${log}`, { cause });
  }
  return stop;
}
