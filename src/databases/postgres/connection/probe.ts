import type { ClientConfig } from "pg";
import { waitAtMost } from "../../../core/common/util";
import { Connection } from "./connection";
import type { ConnectionPool } from "./pool";

const TIMEOUT_MS = 2_600;

/** A pooler that cannot reach its server says so at once. One that is only busy lets the statement wait. */
const POOLER_REFUSES_WITHIN_MS = 300;

/** Asks whether a server answers, on a connection of its own: a busy pool says nothing about the server. */
export class Probe {
  #connection: Connection | undefined;
  #checking: Promise<void> | undefined;
  #closed = false;

  constructor(
    private readonly config: ClientConfig,
    private readonly pool: ConnectionPool,
  ) {}

  /** It rejects with the cause of a failure. Callers that overlap share one check. */
  check(): Promise<void> {
    return (this.#checking ??= this.#check().finally(() => (this.#checking = undefined)));
  }

  async #check(): Promise<void> {
    const kept = this.#connection;
    if (await kept?.ping()) return;
    if (this.#closed) throw new Error("The database was closed.");
    // Whatever cut off this connection may have cut off the pool's too.
    if (kept) this.pool.suspectConnections();
    await this.#checkNew((this.#connection = new Connection(this.config)));
  }

  async #checkNew(connection: Connection): Promise<void> {
    const giveUp = setTimeout(() => connection.connection.stream.destroy(new Error("timeout expired")), TIMEOUT_MS);
    try {
      await connection.connect();
      const answer = connection.query("SELECT 1");
      if (!this.pool.behindPooler) await answer;
      else if (!(await waitAtMost(POOLER_REFUSES_WITHIN_MS, answer))) this.#discard();
    } catch (error) {
      this.#discard();
      throw error;
    } finally {
      clearTimeout(giveUp);
    }
  }

  #discard(): void {
    this.#connection?.destroy();
    this.#connection = undefined;
  }

  close(): void {
    this.#closed = true;
    this.#discard();
  }
}
