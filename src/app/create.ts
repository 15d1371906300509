import type { Manner } from "./api";
import type { EspalierApp, EspalierOptions } from "./espalier";
import type { OpenOptions } from "./open";

/** Loads the project in `dir`, and opens its database. */
export function createEspalier(options: EspalierOptions = {}): Promise<EspalierApp> {
  return createApp(options, {});
}

export async function createApp(
  { dir = ".", ...settings }: EspalierOptions,
  { log, development, ...opening }: Partial<Manner> & OpenOptions,
): Promise<EspalierApp> {
  // Every project's code imports the package's entry, also under commands that need no server.
  const { readSetup } = await import("./setup.js");
  const { loadBlueprint } = await import("./api.js");
  const { startApp } = await import("./start.js");
  log ??= (await import("../server/json-log.js")).createJsonLog("warn");
  return startApp(loadBlueprint(readSetup(dir, settings), { log, development }), opening);
}
