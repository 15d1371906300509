/**
 * This folder turns a project's folder into a running app. The library and the commands take the same steps, and each
 * stops after the last one that it needs:
 *
 * 1. config.ts   `readConfig`    merges flags, environment and espalier.config.ts into an `AppConfig`.
 * 2. load.ts     `loadApp`       loads the model and the user's code, which gives a `LoadedApp`.
 * 3. open.ts     `openApp`       opens the database and calls `connectApp` (connect.ts) to build the engine, which
 *                                gives a `ConnectedApp`. It then checks or auto-migrates the tables.
 * 4. server.ts   `startServer`   starts Apollo and builds the HTTP handler, which gives a `GraphqlServer`.
 * 5. app.ts      `startApp`      runs steps 3 and 4, and returns the public `EspalierApp`, which can listen on a port.
 */

import { Server as NetServer } from "node:net";
import type { FormattedExecutionResult } from "graphql";
import type { ExecuteRequest } from "../../adapters/apollo/apollo";
import { listen, type Listener } from "../../adapters/http/listen";
import { createJsonLog } from "../../adapters/http/log";
import { acceptWebSockets } from "../../adapters/http/upgrade";
import type { MetricsServer } from "../../adapters/prometheus/serve";
import { SetupError } from "../../core/common/errors";
import { isJsonObject } from "../../core/common/json";
import { hostModuleWarnings } from "../project/instances";
import { checkSettings } from "./check-settings";
import { readConfig } from "./config";
import { noJobsError } from "./jobs";
import type { EspalierApp, EspalierOptions } from "./library";
import { assertSafeToServe, loadApp, type LoadedApp, type RunMode } from "./load";
import { openMetrics } from "./metrics";
import { openApp, type OpenOptions } from "./open";
import { startServer, type GraphqlServer } from "./server";

/** Implements `createEspalier`. The second parameter is for tests. */
export async function createApp(
  options: EspalierOptions,
  { log = createJsonLog("warn"), development, ...openOptions }: Partial<RunMode> & OpenOptions = {},
): Promise<EspalierApp> {
  const { dir = ".", ...settings } = isJsonObject(options) ? options : { dir: null };
  if (typeof dir !== "string") {
    throw new SetupError('createEspalier takes an object of settings, with a path as its dir: { dir: "shop" }.');
  }
  const loaded = loadApp(readConfig(dir, settings), { log, development });
  for (const warning of hostModuleWarnings(loaded.loader)) log.warn(warning);
  return startApp(loaded, openOptions);
}

export async function startApp(loaded: LoadedApp, openOptions?: OpenOptions): Promise<EspalierApp> {
  const { settings, rulesOn } = loaded;
  const app = await openApp(loaded, openOptions);
  let metricsServer: MetricsServer | undefined;
  let server: GraphqlServer;
  try {
    metricsServer = await openMetrics(loaded);
    server = await startServer(app, metricsServer?.metrics);
    metricsServer?.metrics.observe(server);
    server.startJobs();
  } catch (error) {
    await Promise.all([app.database.close(), metricsServer?.close()]);
    throw error;
  }
  const listeners: Promise<Listener | undefined>[] = [];
  const detachers: (() => void)[] = [];
  let closing: Promise<void> | undefined;

  function assertOpen(): void {
    if (closing) throw new SetupError("This app is closed. Make another with createEspalier.");
  }

  const attach: EspalierApp["attach"] = (httpServer, { path = "/graphql" } = {}) => {
    assertOpen();
    if (!(httpServer instanceof NetServer))
      throw new SetupError("attach takes an HTTP server, such as the one that Express's listen() returns.");
    if (server.streams) detachers.push(acceptWebSockets(httpServer, path, () => server.streams?.upgrade));
  };

  async function close(): Promise<void> {
    try {
      void app.jobs?.stop(settings.limits.timeoutMs);
      const closed = listeners.map(async (listener) => (await listener)?.close(settings.limits.timeoutMs));
      await Promise.all([...closed, server.streams?.close()]);
      for (const detach of detachers) detach();
      await server.stop();
    } finally {
      await Promise.all([app.database.close(), metricsServer?.close()]);
    }
  }

  return {
    schema: app.engine.schema,
    dataSource: app.dataSource,
    handler: server.handler,
    metricsUrl: metricsServer?.url,
    async execute<Data>(request: ExecuteRequest) {
      assertOpen();
      return (await server.execute(request)) as FormattedExecutionResult<Data>;
    },
    async runJobs() {
      assertOpen();
      if (!app.jobs) throw noJobsError();
      await app.jobs.drain();
    },
    subscribe<Data>(request: ExecuteRequest) {
      assertOpen();
      if (!server.streams) throw new SetupError("This API has no subscriptions. Add @live to a type.");
      return server.streams.subscribe<Data>(request);
    },
    attach,
    async listen(address) {
      assertOpen();
      const { host = settings.host, port = settings.port } = checkSettings(address);
      assertSafeToServe({ ...settings, host }, rulesOn);
      const listener = listen(server.handler, { ...settings, host, port });
      // The promise is stored before it is awaited, so that a concurrent close() also closes this listener.
      listeners.push(listener.catch(() => undefined));
      const { url, server: httpServer } = await listener;
      if (!closing) attach(httpServer);
      return { url };
    },
    close: () => (closing ??= close()),
  };
}
