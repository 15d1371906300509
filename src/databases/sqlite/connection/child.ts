// The program of a child process, which holds one connection to a SQLite file. The driver blocks while a statement runs,
// and only a process, unlike a thread, can be stopped in the middle of one.

import { readSync, writeSync } from "node:fs";
import { StringDecoder } from "node:string_decoder";
import { Worker } from "node:worker_threads";
import { File } from "./file";
import { Lines, type OpenRequest, type Reply, type Request, type Result } from "./protocol";

/** A statement that never ends would keep this process and its locks after the server's death, so a thread watches. */
const WATCHDOG = `
  const { workerData: server } = require("node:worker_threads");
  setInterval(() => process.ppid === server || process.kill(process.pid, "SIGKILL"), 200);`;

let opened: OpenRequest | undefined;
let file: File | undefined;
let isWatched = false;

function send(reply: Reply): void {
  const bytes = Buffer.from(`${JSON.stringify(reply)}\n`);
  for (let sent = 0; sent < bytes.length;) sent += writeSync(1, bytes, sent);
}

function answer(request: Request): void {
  if (request.kind === "endSnapshot") {
    file?.rollback();
    return;
  }
  const results: Result[] = [];
  let error: Reply["error"];
  try {
    perform(request, results);
  } catch (thrown) {
    const { message, code = "SQLITE_MISUSE" } = thrown as Error & { code?: string };
    error = { message, code };
  }
  send({ results, error, inTransaction: file?.inTransaction });
}

function perform(request: Request, results: Result[]): void {
  if (request.kind === "open") {
    file = new File(request);
    opened = { ...request, create: false, isFirst: false };
  } else if (request.kind === "reset" && opened) {
    file?.close();
    file = new File(opened);
  } else if (request.kind === "batch") {
    // The thread starts before the first statement, and not earlier, so that it does not delay the connection.
    if (!isWatched) watchServer();
    file?.run(request, {
      rows: (rows) => send({ results: results.splice(0), rows }),
      result: (result) => results.push(result),
    });
  } else if (request.kind === "commit") file?.commit();
  else file?.rollback();
}

function watchServer(): void {
  isWatched = true;
  new Worker(WATCHDOG, { eval: true, workerData: Number(process.argv[2]), stdout: true, stderr: true }).unref();
}

const buffer = Buffer.allocUnsafe(256 * 1024);
const decoder = new StringDecoder();
const lines = new Lines((line) => answer(JSON.parse(line) as Request));

/** Reads and writes block, which is quicker than streams are. The event loop still turns, to free old statements. */
function serve(): void {
  try {
    const length = readSync(0, buffer);
    if (length > 0) {
      lines.add(decoder.write(buffer.subarray(0, length)));
      setImmediate(serve);
      return;
    }
  } catch (error) {
    if (!/^(EPIPE|ECONNRESET|EOF)$/.test(String((error as { code?: string }).code))) throw error;
  }
  // The server has closed the connection, or has gone.
  file?.close();
  process.exit();
}

// A terminal or a supervisor signals the whole group, and the server still needs its connections to finish its requests.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => undefined);
serve();
