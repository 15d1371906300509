import { on } from "node:events";
import { parentPort, workerData } from "node:worker_threads";
import type { PGlite } from "@electric-sql/pglite";
import { defined, messageOf } from "../../../core/common/errors";
import { KIND, type FromWorker, type ToWorker, type WorkerSettings } from "./messages";
import { startPGlite, takeSynced } from "./pglite";
import { Upkeep } from "./upkeep";

const port = defined(parentPort, "to run as a worker");
const IDLE = Buffer.from([KIND.readyForQuery, 0, 0, 0, 5, "I".charCodeAt(0)]);

function post(message: FromWorker): void {
  port.postMessage(message);
}

function fail(failure: string): never {
  post({ failure });
  // In a worker this ends the thread alone.
  process.exit(1);
}

async function answer(database: PGlite, messages: Uint8Array): Promise<Buffer> {
  if (messages[0] === KIND.startup) {
    // There is one session for ever, so a new connection would inherit the last one's transaction and statements.
    await database.exec("ROLLBACK");
    await database.exec("DISCARD ALL");
  }
  const chunks: Buffer[] = [];
  await database.execProtocolRawStream(messages, {
    syncToFs: false,
    onRawData: (bytes) => chunks.push(Buffer.from(bytes)),
  });
  return Buffer.concat(chunks);
}

async function serve(settings: WorkerSettings): Promise<void> {
  const database = await startPGlite(settings, fail);
  const upkeep = new Upkeep(database);
  await upkeep.run();
  post("ready");
  for await (const [message] of on(port, "message") as AsyncIterable<[ToWorker]>) {
    if (message === "close") break;
    const reply = await answer(database, message);
    post(reply);
    if (reply.subarray(-IDLE.length).equals(IDLE) && takeSynced()) await upkeep.run();
  }
  await database.close();
  process.exit(0);
}

serve(workerData as WorkerSettings).catch((error: unknown) => fail(messageOf(error)));
