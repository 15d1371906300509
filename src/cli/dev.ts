import { assertSafeToServe } from "../app/access";
import { buildApi, loadBlueprint, type Api, type Blueprint } from "../app/api";
import { fitDatabase, openApi } from "../app/open";
import type { Setup } from "../app/setup";
import { startSite, type Site } from "../app/site";
import { messageOf } from "../common/errors";
import { listen } from "../server/listen";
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
    let site = await startSite(api);
    const { host, port, limits } = api.settings;
    const listener = await listen((request, response) => site.handler(request, response), host, port);

    watcher.onChange(async () => {
      const started = performance.now();
      try {
        const previous = site;
        site = await rebuild(api, setupFrom(flags));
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
    await site.stop();
  } finally {
    await api.database.close();
  }
}

function load(setup: Setup, first: Setup): Blueprint {
  const settings = { explorer: true, ...setup.settings };
  const blueprint = loadBlueprint({ ...setup, settings }, { log, development: true });
  assertSafeToServe({ ...blueprint.settings, host: first.settings.host }, blueprint.rulesOn);
  return blueprint;
}

/** The database changes last, so that whatever else fails leaves it fit for the API that is being served. */
async function rebuild(first: Api, setup: Setup): Promise<Site> {
  for (const name of FIXED_SETTINGS) {
    const changed = String(setup.settings[name]) !== String(first.settings[name]);
    if (changed) note(`The setting "${name}" has changed, which takes effect when dev is started again.`);
  }
  const api = await buildApi(load(setup, first), first.database);
  const site = await startSite(api);
  try {
    await fitDatabase(api);
  } catch (error) {
    await site.stop();
    throw error;
  }
  return site;
}
