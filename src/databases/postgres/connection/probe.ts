import type { ClientConfig } from "pg";
import { Connection } from "./connection";

const TIMEOUT_MS = 3_000;

/** Asks whether a server answers, on a connection of its own: a busy pool says nothing about the server. */
export class Probe {
  #connection: Connection | undefined;
  #checking: Promise<void> | undefined;

  constructor(private readonly config: ClientConfig) {}

  /** It rejects with the cause of a failure. Callers that overlap share one check. */
  check(): Promise<void> {
    return (this.#checking ??= this.#check().finally(() => (this.#checking = undefined)));
  }

  async #check(): Promise<void> {
    const kept = this.#connection?.lost ? undefined : this.#connection;
    const connection = (this.#connection = kept ?? new Connection(this.config));
    const giveUp = setTimeout(() => connection.connection.stream.destroy(new Error("timeout expired")), TIMEOUT_MS);
    try {
      if (!kept) await connection.connect();
      await connection.query("SELECT 1");
    } catch (error) {
      connection.destroy();
      throw error;
    } finally {
      clearTimeout(giveUp);
    }
  }

  close(): void {
    this.#connection?.destroy();
  }
}
