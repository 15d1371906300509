import { Client, type ClientConfig, type PoolClient } from "pg";
import { sql, statement, type Statement } from "../sql";
import type { StatementResult } from "./database";
import { Exchange, PreparedStatements } from "./exchange";
import { SET_FOR_CONNECTION } from "./settings";
import { connect, Socket } from "node:net";
import { serialize } from "pg-protocol";

const CONNECT_TIMEOUT_MS = 5_000;

/** The driver's client, with the state that Espalier keeps for each connection. */
export class Connection extends Client {
  /** The driver sets these two from the server's greeting. */
  declare readonly processID: number;
  declare readonly secretKey: number;
  readonly prepared = new PreparedStatements();
  /** Behind a pooler, each transaction may run on a different one of the server's connections. */
  behindPooler = false;
  lost = false;

  constructor(config?: ClientConfig) {
    // Set on the pool, this timeout would also end the wait for a busy connection, which `timeoutMs` limits instead.
    super({ connectionTimeoutMillis: CONNECT_TIMEOUT_MS, ...config });
    // Without a listener, a connection that breaks between statements would end the process.
    this.on("error", () => (this.lost = true));
    // A prepared statement keeps its parameters' types when a column gets a wider one, as on a reload of `dev`.
    this.connection.on("commandComplete", ({ text }: { text: string }) => {
      if (text === "ALTER TABLE") this.prepared.clear();
    });
  }

  async setUp(): Promise<void> {
    const timer = setTimeout(() => this.destroy(), CONNECT_TIMEOUT_MS);
    try {
      // A pooler reports a process id that is not the server's.
      const [pid] = await this.exchange([statement(sql`SELECT pg_backend_pid()`)], false);
      this.behindPooler = Number(pid?.rows[0]?.[0]) !== this.processID;
      if (!this.behindPooler) await this.exchange([SET_FOR_CONNECTION], false);
    } finally {
      clearTimeout(timer);
    }
  }

  /** Runs the statements in one round trip, and adds the result of each to `results`. */
  exchange(
    statements: readonly Statement[],
    prepare: boolean,
    results: StatementResult[] = [],
  ): Promise<StatementResult[]> {
    return new Promise((resolve, reject) => {
      const done = (error: Error | undefined): void => (error ? reject(error) : resolve(results));
      this.query(new Exchange(statements, prepare ? this.prepared : undefined, results, done));
    });
  }

  /** Closes the socket at once, which fails the running statement. */
  destroy(): void {
    this.lost = true;
    this.connection.stream.destroy();
  }
}

export type PooledConnection = Connection & PoolClient;

const TIMEOUT_MS = 2_000;

/** Asks the server, on a socket of its own, to stop whatever `connection` is running. No answer is ever sent. */
export function sendCancelRequest({ host, port, processID, secretKey, connection: { stream } }: Connection): void {
  // The host's name may stand for several machines.
  const address = (stream instanceof Socket ? stream.remoteAddress : undefined) ?? host;
  const socket = host.startsWith("/") ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, address);
  socket.setTimeout(TIMEOUT_MS, () => socket.destroy());
  socket.on("error", () => socket.destroy());
  // The server closes the socket. If the client closed it first, PgBouncer would drop the request.
  socket.resume().write(serialize.cancel(processID, secretKey));
}
