// What idempotency keys need of a database.

import type { Session } from "../database";

/** What is kept of a mutation that was sent with a key. Only record.ts can interpret it. Bytes are in base64. */
export interface IdempotencyRecord {
  readonly format: number;
  readonly request: string;
  readonly response: string;
}

/** `claim` comes before all other statements of a request's transaction, and `save` after them. */
export interface IdempotencyStore<S extends Session = Session> {
  /**
   * Waits until no other transaction, on any server, has claimed `id`, and holds it until this one ends. It then gives
   * the record that was committed under `id`, unless that has expired.
   */
  claim(session: S, id: Buffer): Promise<IdempotencyRecord | undefined>;
  /** Stores the record in place of any expired one. It also deletes a bounded number of other expired records. */
  save(session: S, id: Buffer, record: IdempotencyRecord, keepSeconds: number): Promise<void>;
}
