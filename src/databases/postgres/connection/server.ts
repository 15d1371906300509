import { SetupError } from "../../../core/common/errors";
import { explainConnectFailure, parseAddress } from "./address";
import { sendCancelRequest } from "./connection";
import { CLEANUP_TIMEOUT_MS } from "./lease";
import { Probe } from "./probe";
import { ServerRoute, type Server } from "./server-route";
import { Sessions } from "./session";
import { ConnectionPool } from "./pool";
import { DEFAULT_POOL_SIZE } from "../../../engine/database";
import type { ConnectOptions, Notify } from "../../../engine/dialect";
import type { Connections } from "./database";

export async function openServer(url: string, options: ConnectOptions, notify: Notify): Promise<Connections> {
  const { replicas = [], poolSize = DEFAULT_POOL_SIZE, prepare } = options;
  function serverAt(serverUrl: string): Server {
    const address = parseAddress(serverUrl);
    const { config } = address;
    return {
      address,
      pool: new ConnectionPool({
        config,
        size: poolSize,
        prepare,
        interrupt: sendCancelRequest,
        graceMs: CLEANUP_TIMEOUT_MS,
      }),
    };
  }

  const { address, pool: primary } = serverAt(url);
  const route = new ServerRoute({ address, pool: primary }, replicas.map(serverAt), notify);
  try {
    (await primary.connect()).release();
  } catch (error) {
    throw new SetupError(`Cannot connect to the database. ${explainConnectFailure(address, error)}`);
  }
  await route.watch();

  const probe = new Probe(address.config, primary);
  const sessions = new Sessions(route);
  let closing: Promise<unknown> | undefined;
  return {
    kind: "server",
    pool: primary.pool,
    session: (sessionOptions) => sessions.start(sessionOptions),
    ready: async () => !closing && (await Promise.allSettled([probe.check()]))[0].status === "fulfilled",
    pools: () => route.pools(),
    async close() {
      sessions.cancelAll();
      probe.close();
      await (closing ??= Promise.all([primary.close(), route.close()]));
    },
  };
}
