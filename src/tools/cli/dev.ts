import { isDeepStrictEqual } from "node:util";
import { listen } from "../../adapters/http/listen";
import { acceptWebSockets } from "../../adapters/http/upgrade";
import { isLocalHost } from "../../adapters/http/origins";
import type { Metrics } from "../../adapters/prometheus/metrics";
import { messageOf } from "../../core/common/errors";
import type { AppConfig } from "../app/config";
import { connectApp, type ConnectedApp } from "../app/connect";
import { assertSafeToServe, loadApp, type LoadedApp } from "../app/load";
import { openMetrics } from "../app/metrics";
import { prepareTables, openApp } from "../app/open";
import { startServer, type GraphqlServer } from "../app/server";
import { createMissingFile } from "../app/sqlite-file";
import { describeFailure, note, serveUntilSignal, textLog } from "./command";
import { configFromFlags, type ServerFlags } from "./config";
import { watchProject } from "./watch";

/** A reload cannot change these settings, since the database and the ports stay open. */
const FIXED_SETTINGS = ["db", "replicas", "poolSize", "prepare", "host", "port", "keepAliveMs", "metrics"] as const;

// The log is always verbose, because a developer needs the stack of an error in a resolver.
const log = textLog({ verbose: true });

export async function main(_: string[], flags: ServerFlags & { readonly reset?: boolean }): Promise<void> {
  const config = configFromFlags(flags);
  const watcher = await watchProject(config.dir);
  const loaded = load(config, config);
  if (!flags.reset) await createMissingFile(loaded);
  const app = await openApp(loaded, { reset: flags.reset });
  try {
    const metricsServer = await openMetrics(app);
    const metrics = metricsServer?.metrics;
    let server = await startServer(app, metrics);
    metrics?.observe(server);
    const replaced = new Set<Promise<void>>();
    const listener = await listen((request, response) => server.handler(request, response), app.settings);
    server.startJobs();
    acceptWebSockets(listener.server, "/graphql", () => server.streams?.upgrade);

    watcher.onChange(async () => {
      const started = performance.now();
      try {
        const previous = server;
        server = await rebuild(app, configFromFlags(flags), previous, metrics);
        metrics?.observe(server);
        const stopping = previous.stop().catch((error: unknown) => note(messageOf(error)));
        server.startJobs();
        replaced.add(stopping);
        void stopping.then(() => replaced.delete(stopping));
        note(`Reloaded in ${Math.round(performance.now() - started)} ms.`);
      } catch (error) {
        note(`${describeFailure(error, flags)}\n\nThe last good API is still being served. Save a file to try again.`);
      }
    });

    const stopped = serveUntilSignal(listener.url, log);
    if (app.settings.studio.enabled) note(`Studio is at ${new URL("studio", listener.url).href}`);
    if (app.settings.explorer) note(`The explorer is at ${new URL("explorer", listener.url).href}`);
    if (app.rulesOn)
      note('Access rules are on. "espalier token --role NAME" prints a token for the Authorization header.');
    await stopped;
    await watcher.close();
    await Promise.all([listener.close(server.budget.limits.timeoutMs), server.streams?.close()]);
    await Promise.all([server.stop(), ...replaced]);
    await metricsServer?.close();
  } finally {
    await app.database.close();
  }
}

function load(config: AppConfig, initial: AppConfig): LoadedApp {
  const studio = { ...config.settings.studio, enabled: config.settings.studio.enabled ?? true };
  const settings = { explorer: true, ...config.settings, studio };
  const viewAs = isLocalHost(initial.settings.host);
  const loaded = loadApp({ ...config, settings, dialect: initial.dialect }, { log, development: true, viewAs });
  assertSafeToServe({ ...loaded.settings, host: initial.settings.host }, loaded.rulesOn);
  return loaded;
}

/** The database is migrated last, so that it still matches the running server if any other step fails. */
async function rebuild(
  initial: ConnectedApp,
  config: AppConfig,
  { budget }: GraphqlServer,
  metrics?: Metrics,
): Promise<GraphqlServer> {
  for (const name of FIXED_SETTINGS) {
    const changed = !isDeepStrictEqual(config.settings[name], initial.settings[name]);
    if (changed) note(`The setting "${name}" has changed, which takes effect when dev is started again.`);
  }
  const app = await connectApp(load(config, initial), initial.database);
  const server = await startServer(app, metrics, budget);
  try {
    await prepareTables(app);
  } catch (error) {
    await server.stop();
    throw error;
  }
  budget.limits = app.settings.limits;
  return server;
}
