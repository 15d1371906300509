import { Pool, type ClientConfig, types, type CustomTypesConfig } from "pg";
import type { PoolStats } from "../../../engine/database";
import { Connection, type PooledConnection } from "./connection";
import type { Traits } from "./settings";
import { parse as parseArray } from "postgres-array";

/** The types that the driver would round or shift, by their ids and those of their arrays. */
const KEPT_AS_TEXT = {
  int8: [20, 1016],
  numeric: [1700, 1231],
  date: [1082, 1182],
  timestamp: [1114, 1115],
  timestamptz: [1184, 1185],
  interval: [1186, 1187],
  json: [114, 199],
  jsonb: [3802, 3807],
  point: [600, 1017],
  circle: [718, 719],
} as const;

const parsers = new Map<number, (text: string) => unknown>();
for (const [id, arrayId] of Object.values(KEPT_AS_TEXT)) {
  parsers.set(id, (text) => text).set(arrayId, (text) => parseArray(text));
}

/** These parsers are set on Espalier's pools alone, since the driver's global parsers belong to the application. */
const TEXT_PARSERS: CustomTypesConfig = {
  getTypeParser: (id, format): unknown => parsers.get(id) ?? types.getTypeParser(id, format),
};

export interface ConnectionPoolOptions {
  readonly config: ClientConfig;
  readonly size: number;
  /** By default, statements are prepared wherever no pooler is in between. */
  readonly prepare: boolean | undefined;
  /** Asks for the running statement to stop. */
  readonly interrupt?: (connection: Connection) => void;
  /** How long a cancelled statement may go on before its connection is closed. */
  readonly graceMs: number;
}

const INTERRUPT_EVERY_MS = 200;

/** The connections to one database: the primary, a replica or the embedded one. */
export class ConnectionPool {
  readonly pool: Pool;
  readonly #options: ConnectionPoolOptions;
  readonly #connections = new Set<Connection>();
  readonly #idle = new WeakSet<object>();
  #traits: Traits | undefined;

  constructor(options: ConnectionPoolOptions) {
    this.#options = options;
    this.pool = new Pool({
      ...options.config,
      Client: Connection,
      types: TEXT_PARSERS,
      max: options.size,
      // An idle connection keeps its prepared statements for the next request.
      idleTimeoutMillis: 0,
      // eslint-disable-next-line @typescript-eslint/no-misused-promises -- the pool awaits it, though its types do not say so
      onConnect: (client) => client instanceof Connection && this.#adopt(client),
    });
    // The pool has dropped the idle connection by now, and opens another when one is needed.
    this.pool.on("error", () => undefined);
    this.pool.on("acquire", (client) => this.#idle.delete(client));
    this.pool.on("release", (_error, client) => this.#idle.add(client));
  }

  get behindPooler(): boolean {
    return this.#traits?.behindPooler ?? false;
  }

  stats(name: string): PoolStats {
    const { totalCount, idleCount: idle, waitingCount: waiting } = this.pool;
    return { name, max: this.#options.size, used: totalCount - idle, idle, waiting };
  }

  async #adopt(connection: Connection): Promise<void> {
    this.#connections.add(connection);
    connection.once("end", () => this.#connections.delete(connection));
    await connection.setUp(this.#traits);
    this.#traits = connection.traits;
  }

  connect(): Promise<PooledConnection> {
    return new Promise((resolve, reject) => {
      // The promise form captures a stack trace for each failure, and costs a further promise.
      this.pool.connect((error, client) => {
        const connection = client as PooledConnection;
        if (error) reject(error);
        else resolve(connection.suspect ? this.#verified(connection) : connection);
      });
    });
  }

  /** A failover or a firewall cuts off all connections at once, so one that is silent stands for the idle ones too. */
  async #verified(connection: PooledConnection): Promise<PooledConnection> {
    if (await connection.ping()) return connection;
    for (const other of this.#connections) if (other.suspect && this.#idle.has(other)) other.destroy();
    connection.release(true);
    return this.connect();
  }

  /** Has each connection that is open now, other than `except`, checked before its next use. */
  suspectConnections(except?: Connection): void {
    // The embedded database has no network that could fail, and a ping that timed out would restart it.
    if (!this.#options.interrupt) return;
    for (const connection of this.#connections) if (connection !== except) connection.suspect = true;
  }

  prepares(connection: Connection): boolean {
    return this.#options.prepare ?? !connection.traits.behindPooler;
  }

  /** After a schema change, this spares each connection a failure of its own on a stale statement. */
  forgetPrepared(onlyStatement?: string): void {
    for (const { prepared } of this.#connections) {
      if (onlyStatement === undefined) prepared.clear();
      else prepared.forget(onlyStatement);
    }
  }

  /** Stops `running`, one way or another. The connection ends too, since an interrupt may still be on its way to it. */
  async stop(connection: Connection, running: Promise<unknown>): Promise<void> {
    const interrupt = (): void => this.#options.interrupt?.(connection);
    // An interrupt that arrives before its statement has begun is ignored, so one is not enough.
    const again = setInterval(interrupt, INTERRUPT_EVERY_MS);
    const giveUp = setTimeout(() => connection.destroy(), this.#options.graceMs);
    interrupt();
    await Promise.allSettled([running]);
    clearInterval(again);
    clearTimeout(giveUp);
    connection.destroy();
  }

  /** Closes all connections, which fails the statements that wait on a server that has stopped answering. */
  destroyConnections(): void {
    for (const connection of this.#connections) connection.destroy();
  }

  async close(): Promise<void> {
    const giveUp = setTimeout(() => this.destroyConnections(), this.#options.graceMs);
    const ended = [...this.#connections].map((connection) => new Promise((resolve) => connection.once("end", resolve)));
    await Promise.all([this.pool.end(), ...ended]);
    clearTimeout(giveUp);
  }
}
