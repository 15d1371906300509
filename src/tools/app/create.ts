import type { FormattedExecutionResult } from "graphql";
import { SetupError } from "../../core/common/errors";
import { isJsonObject } from "../../core/common/json";
import type { ExecuteRequest } from "../../adapters/apollo/in-process";
import { createJsonLog } from "../../adapters/http/json-log";
import { listen, type Listener } from "../../adapters/http/listen";
import { assertSafeToServe } from "./access";
import { loadAndCheckProject, type LoadedProject, type RunMode } from "./api";
import { checkSettings } from "./check-settings";
import type { EspalierApp, EspalierOptions } from "./espalier";
import { openApi, type OpenOptions } from "./open";
import { readSetup } from "./setup";
import { startHttpApp } from "./http-app";

export async function createApp(
  options: EspalierOptions,
  { log = createJsonLog("warn"), development, ...opening }: Partial<RunMode> & OpenOptions = {},
): Promise<EspalierApp> {
  const { dir = ".", ...settings } = isJsonObject(options) ? options : { dir: null };
  if (typeof dir !== "string") {
    throw new SetupError('createEspalier takes an object of settings, with a path as its dir: { dir: "shop" }.');
  }
  return startApp(loadAndCheckProject(readSetup(dir, settings), { log, development }), opening);
}

export async function startApp(loaded: LoadedProject, opening?: OpenOptions): Promise<EspalierApp> {
  const { settings, rulesOn } = loaded;
  const api = await openApi(loaded, opening);
  const http = await startHttpApp(api).catch(async (error: unknown) => {
    await api.database.close();
    throw error;
  });
  const listeners: Promise<Listener | undefined>[] = [];
  let closing: Promise<void> | undefined;

  function assertOpen(): void {
    if (closing) throw new SetupError("This app is closed. Make another with createEspalier.");
  }

  async function close(): Promise<void> {
    try {
      await Promise.all(listeners.map(async (listener) => (await listener)?.close(settings.limits.timeoutMs)));
      await http.stop();
    } finally {
      await api.database.close();
    }
  }

  return {
    schema: api.engine.schema,
    dataSource: api.dataSource,
    handler: http.handler,
    async execute<Data>(request: ExecuteRequest) {
      assertOpen();
      return (await http.execute(request)) as FormattedExecutionResult<Data>;
    },
    async listen(address) {
      assertOpen();
      const { host = settings.host, port = settings.port } = checkSettings(address);
      assertSafeToServe({ ...settings, host }, rulesOn);
      const listener = listen(http.handler, host, port);
      // Noted at once, so that a close() meanwhile finds it.
      listeners.push(listener.catch(() => undefined));
      return { url: (await listener).url };
    },
    close: () => (closing ??= close()),
  };
}
