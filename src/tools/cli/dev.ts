import { assertSafeToServe } from "../app/access";
import { buildApi, loadAndCheckProject, type Api, type LoadedProject } from "../app/api";
import { fitDatabase, openApi } from "../app/open";
import type { Setup } from "../app/setup";
import { startHttpApp, type HttpApp } from "../app/http-app";
import { messageOf } from "../../core/common/errors";
import { listen } from "../../adapters/http/listen";
import { note } from "./command";
import { describeFailure } from "./failure";
import { serveUntilSignal } from "./serving";
import { setupFrom, textLog, type ServerFlags } from "./setup";
import { watchProject } from "./watch";

/** What a reload cannot change, since the database and the port stay open. */
const FIXED_SETTINGS = ["db", "replicas", "poolSize", "prepare", "host", "port"] as const;

// The stack of an error in a resolver is what its developer wants to see.
const log = textLog({ verbose: true });

export async function main(_: string[], flags: ServerFlags & { readonly reset?: boolean }): Promise<void> {
  const setup = setupFrom(flags);
  const watcher = await watchProject(setup.dir);
  const api = await openApi(load(setup, setup), { reset: flags.reset });
  try {
    let http = await startHttpApp(api);
    const { host, port, limits } = api.settings;
    const listener = await listen((request, response) => http.handler(request, response), host, port);

    watcher.onChange(async () => {
      const started = performance.now();
      try {
        const previous = http;
        http = await rebuild(api, setupFrom(flags));
        previous.stop().catch((error: unknown) => note(messageOf(error)));
        note(`Reloaded in ${Math.round(performance.now() - started)} ms.`);
      } catch (error) {
        note(`${describeFailure(error, flags)}\n\nThe last good API is still being served. Save a file to try again.`);
      }
    });

    const stopped = serveUntilSignal(listener.url, log);
    if (api.settings.explorer) note(`The explorer is at ${new URL("explorer", listener.url).href}`);
    if (api.rulesOn)
      note('Access rules are on. "espalier token --role NAME" prints a token for the Authorization header.');
    await stopped;
    await watcher.close();
    await listener.close(limits.timeoutMs);
    await http.stop();
  } finally {
    await api.database.close();
  }
}

function load(setup: Setup, first: Setup): LoadedProject {
  const settings = { explorer: true, ...setup.settings };
  const loaded = loadAndCheckProject({ ...setup, settings }, { log, development: true });
  assertSafeToServe({ ...loaded.settings, host: first.settings.host }, loaded.rulesOn);
  return loaded;
}

/** The database changes last, so that whatever else fails leaves it fit for the API that is being served. */
async function rebuild(first: Api, setup: Setup): Promise<HttpApp> {
  for (const name of FIXED_SETTINGS) {
    const changed = String(setup.settings[name]) !== String(first.settings[name]);
    if (changed) note(`The setting "${name}" has changed, which takes effect when dev is started again.`);
  }
  const api = await buildApi(load(setup, first), first.database);
  const http = await startHttpApp(api);
  try {
    await fitDatabase(api);
  } catch (error) {
    await http.stop();
    throw error;
  }
  return http;
}
