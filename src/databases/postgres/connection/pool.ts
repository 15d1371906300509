import { Pool, type ClientConfig } from "pg";
import { Connection, type PooledConnection } from "./connection";
import { TEXT_PARSERS } from "./text-types";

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
  }

  #adopt(connection: Connection): Promise<void> {
    this.#connections.add(connection);
    connection.once("end", () => this.#connections.delete(connection));
    return connection.setUp();
  }

  connect(): Promise<PooledConnection> {
    return new Promise((resolve, reject) => {
      // The promise form captures a stack trace for each failure, and costs a further promise.
      this.pool.connect((error, client) => (error ? reject(error) : resolve(client as PooledConnection)));
    });
  }

  prepares(connection: Connection): boolean {
    return this.#options.prepare ?? !connection.behindPooler;
  }

  /** After a schema change, this spares each connection a failure of its own on a stale statement. */
  forgetPrepared(): void {
    for (const connection of this.#connections) connection.prepared.clear();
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
