// The connections to a MySQL or MariaDB server and its replicas.

import { SetupError } from "../../../core/common/errors";
import { DEFAULT_POOL_SIZE } from "../../../engine/database";
import type { ConnectOptions } from "../../../engine/dialect";
import { ServerRoute, type Server } from "../../common/server-route";
import type { Driver } from "../../portable/connection/connection";
import { connectionsOn } from "../../portable/connection/open";
import { Pool } from "../../portable/connection/pool";
import { DatabaseError, type Connections } from "../../portable/database";
import { explainConnectFailure, parseAddress, type Address } from "./address";
import { MysqlConnection } from "./connection";
import { isReadOnly, withCode } from "./failures";

const PROBE_TIMEOUT_MS = 2_600;

/** Room for a packet's header, and for the types and lengths of its parameters. */
const PACKET_SHARE = 0.9;

export async function openServer(
  url: string,
  { replicas = [], poolSize = DEFAULT_POOL_SIZE, prepare, onNotice = () => undefined }: ConnectOptions,
): Promise<Connections> {
  const primary = parseAddress(url);
  const others = replicas.map(parseAddress);
  const first = await MysqlConnection.open(primary, prepare).catch((error: unknown) => {
    throw new SetupError(`Cannot connect to the database. ${explainConnectFailure(primary, error)}`);
  });
  const { product, maxPacketBytes } = first.traits;

  function serverAt(address: Address): Server<Pool> {
    const { host, port, database } = address.config;
    const driver: Driver = {
      product,
      attributes: { "db.system.name": product, "db.namespace": database, "server.address": host, "server.port": port },
      hasOneWriter: false,
      connect: () => MysqlConnection.open(address, prepare),
      withCode,
      isReadOnly,
    };
    const pool = new Pool(driver, poolSize, address === primary ? first : undefined);
    return {
      hostAndPort: address.hostAndPort,
      pool,
      probe: new Probe(address, pool),
      explain: (error) => explainConnectFailure(address, error),
      isRefusal: (error) => error instanceof DatabaseError,
    };
  }

  const route = new ServerRoute(serverAt(primary), others.map(serverAt), onNotice);
  await route.watch();
  return connectionsOn(route, {
    product,
    maxParameters: 65_535,
    maxStatementBytes: Math.floor(maxPacketBytes * PACKET_SHARE),
  });
}

class Probe {
  #connection: MysqlConnection | undefined;
  #checking: Promise<void> | undefined;
  #closed = false;

  constructor(
    private readonly address: Address,
    private readonly pool: Pool,
  ) {}

  /** It rejects with the cause of a failure. Callers that overlap share one check. */
  check(): Promise<void> {
    return (this.#checking ??= this.#check().finally(() => (this.#checking = undefined)));
  }

  async #check(): Promise<void> {
    if (await this.#connection?.ping()) return;
    // Whatever cut off this connection may have cut off the pool's too.
    if (this.#connection) this.pool.suspectConnections();
    this.#connection = undefined;
    this.#connection = await MysqlConnection.open(this.address, false, PROBE_TIMEOUT_MS);
    if (this.#closed) this.close();
  }

  close(): void {
    this.#closed = true;
    this.#connection?.close();
    this.#connection?.destroy();
  }
}
