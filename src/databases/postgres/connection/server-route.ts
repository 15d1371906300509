import { DatabaseError } from "pg";
import { explainConnectFailure, type Address } from "./address";
import type { Route } from "./transaction";
import type { ConnectionPool } from "./pool";
import type { PoolStats } from "../../../engine/database";
import type { Notify } from "../../../engine/dialect";
import { Probe } from "./probe";

const CHECK_EVERY_MS = 1_000;
const WARN_EVERY_MS = 10_000;

export interface Server {
  readonly address: Address;
  readonly pool: ConnectionPool;
}

interface Replica extends Server {
  readonly probe: Probe;
  answers: boolean;
}

/** Spreads reads over the replicas that answer, and sends all else to the primary. */
export class ServerRoute implements Route {
  readonly #replicas: readonly Replica[];
  #timer: NodeJS.Timeout | undefined;
  #reads = 0;
  #warnedAt = 0;
  #closed = false;

  constructor(
    private readonly primary: Server,
    replicas: readonly Server[],
    private readonly notify: Notify,
  ) {
    this.#replicas = replicas.map((replica) => ({
      ...replica,
      probe: new Probe(replica.address.config, replica.pool),
      answers: true,
    }));
  }

  /** A replica that is down does not stop the start. */
  async watch(): Promise<void> {
    if (this.#replicas.length === 0) return;
    const checkAll = () => Promise.all(this.#replicas.map((replica) => this.#check(replica)));
    await checkAll();
    this.#timer = setInterval(() => void checkAll(), CHECK_EVERY_MS).unref();
  }

  pick(replica: boolean): ConnectionPool {
    if (!replica || this.#replicas.length === 0) return this.primary.pool;
    const answering = this.#replicas.filter(({ answers }) => answers);
    return answering[this.#reads++ % answering.length]?.pool ?? this.primary.pool;
  }

  pools(): PoolStats[] {
    const replicas = this.#replicas.map(({ pool }, index) => pool.stats(`replica${index + 1}`));
    return [this.primary.pool.stats("primary"), ...replicas];
  }

  failed(pool: ConnectionPool, error: unknown): boolean {
    const replica = this.#replicas.find((candidate) => candidate.pool === pool);
    if (replica) this.#avoid(replica, error);
    else this.#warnOfPrimary(error);
    return replica !== undefined;
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#timer);
    for (const { probe } of this.#replicas) probe.close();
    await Promise.all(this.#replicas.map(({ pool }) => pool.close()));
  }

  async #check(replica: Replica): Promise<void> {
    try {
      await replica.probe.check();
      if (!replica.answers) this.notify("info", `The replica at ${replica.address.hostAndPort} answers again.`);
      replica.answers = true;
    } catch (error) {
      this.#avoid(replica, error);
      // Reads that are stuck on it move on. One that only refused a further connection still serves those it has.
      if (!(error instanceof DatabaseError)) replica.pool.destroyConnections();
    }
  }

  /** Clients are only told that the database is unavailable, so the cause goes to the log. */
  #warnOfPrimary(error: unknown): void {
    if (this.#closed || Date.now() - this.#warnedAt < WARN_EVERY_MS) return;
    this.#warnedAt = Date.now();
    this.notify("warn", `The database failed a request. ${explainConnectFailure(this.primary.address, error)}`);
  }

  #avoid(replica: Replica, error: unknown): void {
    if (replica.answers && !this.#closed) {
      this.notify("warn", `A replica is left out until it answers. ${explainConnectFailure(replica.address, error)}`);
    }
    replica.answers = false;
  }
}
