import type { EspalierApp, EspalierOptions } from "./espalier";

/** Loads the project in `dir`, and opens its database. */
export async function createEspalier(options: EspalierOptions = {}): Promise<EspalierApp> {
  // Every project's code imports the package's entry, also under commands that need no server.
  const { createApp } = await import("./create.js");
  return createApp(options);
}
