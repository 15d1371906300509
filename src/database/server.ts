import { SetupError } from "../common/errors";
import { explainConnectFailure, parseAddress, type Address } from "./address";
import { sendCancelRequest } from "./cancel-request";
import type { Database, Notify } from "./database";
import { PATIENCE_MS } from "./lease";
import { Probe } from "./probe";
import { ReplicaRoute } from "./replicas";
import { Sessions } from "./sessions";
import { Source } from "./source";

export interface ServerOptions {
  readonly replicas?: readonly string[];
  /** Connections to the primary, and as many to each replica. */
  readonly poolSize?: number;
  readonly prepare?: boolean;
}

export async function openServer(url: string, options: ServerOptions, notify: Notify): Promise<Database> {
  const { replicas = [], poolSize = 10, prepare } = options;
  const sourceAt = ({ config }: Address) =>
    new Source({ config, size: poolSize, prepare, interrupt: sendCancelRequest, graceMs: PATIENCE_MS });

  const address = parseAddress(url);
  const primary = sourceAt(address);
  const replicaSources = replicas.map(parseAddress).map((replica) => ({ address: replica, source: sourceAt(replica) }));
  const route = new ReplicaRoute(primary, replicaSources, notify);
  try {
    (await primary.connect()).release();
  } catch (error) {
    throw new SetupError(`Cannot connect to the database. ${explainConnectFailure(address, error)}`);
  }
  await route.watch();

  const probe = new Probe(address.config);
  const sessions = new Sessions(route);
  let closing: Promise<unknown> | undefined;
  return {
    kind: "server",
    pool: primary.pool,
    session: (sessionOptions) => sessions.start(sessionOptions),
    ready: async () => !closing && (await Promise.allSettled([probe.check()]))[0].status === "fulfilled",
    async close() {
      sessions.cancelAll();
      probe.close();
      await (closing ??= Promise.all([primary.close(), route.close()]));
    },
  };
}
