import { setFlagsFromString } from "node:v8";
import { assertSafeToServe } from "../app/access";
import { loadAndCheckProject } from "../app/api";
import { startApp } from "../app/create";
import type { Environment } from "../app/environment";
import { SetupError } from "../../core/common/errors";
import { createJsonLog, LOG_LEVELS, type LogLevel } from "../../adapters/http/json-log";
import { serveUntilSignal } from "./serving";
import { setupFrom, type ServerFlags } from "./setup";

export async function main(_: string[], flags: ServerFlags): Promise<void> {
  const setup = setupFrom(flags);
  const log = createJsonLog(logLevel(setup.env));
  const loaded = loadAndCheckProject(setup, { log });
  assertSafeToServe(loaded.settings, loaded.rulesOn);

  const app = await startApp(loaded);
  // V8 would let the heap grow to four times what is alive before it collects it. Set sooner, this slows the start.
  setFlagsFromString("--heap-growing-percent=50");
  try {
    await serveUntilSignal((await app.listen()).url, log);
    log.info("Stopping, once the requests under way are done.");
  } finally {
    await app.close();
  }
}

function logLevel(env: Environment): LogLevel {
  const level = LOG_LEVELS.find((known) => known === (env.ESPALIER_LOG_LEVEL || "info"));
  if (!level) throw new SetupError(`ESPALIER_LOG_LEVEL must be one of ${LOG_LEVELS.join(", ")}.`);
  return level;
}
