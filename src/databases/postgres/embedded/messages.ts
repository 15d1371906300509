export interface WorkerSettings {
  /** Created, as an empty cluster, if it does not exist. */
  readonly dataDir: string;
  readonly wasm: object;
}

/** Whole messages of PostgreSQL's protocol, or the word to shut down. */
export type ToWorker = Uint8Array | "close";

/** `"ready"` once, then one reply for each batch of messages. A worker that cannot go on says why, and ends. */
export type FromWorker = "ready" | Uint8Array | { readonly failure: string };

/** A message's first byte is its kind. The one that opens a connection has none, and starts with its length. */
export const KIND = { startup: 0, terminate: 0x58, readyForQuery: 0x5a };
