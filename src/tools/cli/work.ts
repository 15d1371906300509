import { createJsonLog } from "../../adapters/http/log";
import { startApp } from "../app/app";
import { noJobsError } from "../app/jobs";
import { loadApp } from "../app/load";
import { print, runUntilSignal } from "./command";
import { configFromFlags, type ServerFlags } from "./config";
import { logLevel } from "./serve";

export async function main(_: string[], flags: ServerFlags): Promise<void> {
  const config = configFromFlags(flags);
  const log = createJsonLog(logLevel(config.env));
  const settings = { ...config.settings, jobs: { ...config.settings.jobs, run: true } };
  const loaded = loadApp({ ...config, settings }, { log });
  if (!loaded.project.model.jobs) throw noJobsError();
  const stopped = runUntilSignal(log);
  const app = await startApp(loaded);
  print("Espalier is running jobs.");
  await stopped;
  log.info("Stopping, once the jobs under way are done.");
  await app.close();
}
