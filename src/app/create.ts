import type { FormattedExecutionResult } from "graphql";
import { SetupError } from "../common/errors";
import type { ExecuteRequest } from "../server/in-process";
import { createJsonLog } from "../server/json-log";
import { listen, type Listener } from "../server/listen";
import { assertSafeToServe } from "./access";
import { loadBlueprint, type Blueprint, type Manner } from "./api";
import type { EspalierApp, EspalierOptions } from "./espalier";
import { openApi, type OpenOptions } from "./open";
import { readSetup } from "./setup";
import { startSite } from "./site";

export async function createApp(
  { dir = ".", ...settings }: EspalierOptions,
  { log = createJsonLog("warn"), development, ...opening }: Partial<Manner> & OpenOptions = {},
): Promise<EspalierApp> {
  return startApp(loadBlueprint(readSetup(dir, settings), { log, development }), opening);
}

export async function startApp(blueprint: Blueprint, opening?: OpenOptions): Promise<EspalierApp> {
  const { settings, rulesOn } = blueprint;
  const api = await openApi(blueprint, opening);
  const site = await startSite(api).catch(async (error: unknown) => {
    await api.database.close();
    throw error;
  });
  const listeners: Listener[] = [];
  let closing: Promise<void> | undefined;

  function assertOpen(): void {
    if (closing) throw new SetupError("This app is closed. Make another with createEspalier.");
  }

  async function close(): Promise<void> {
    try {
      await Promise.all(listeners.map((listener) => listener.close(settings.limits.timeoutMs)));
      await site.stop();
    } finally {
      await api.database.close();
    }
  }

  return {
    schema: api.engine.schema,
    dataSource: api.dataSource,
    handler: site.handler,
    async execute<Data>(request: ExecuteRequest) {
      assertOpen();
      return (await site.execute(request)) as FormattedExecutionResult<Data>;
    },
    async listen({ host = settings.host, port = settings.port } = {}) {
      assertOpen();
      assertSafeToServe({ ...settings, host }, rulesOn);
      const listener = await listen(site.handler, host, port);
      listeners.push(listener);
      return { url: listener.url };
    },
    close: () => (closing ??= close()),
  };
}
