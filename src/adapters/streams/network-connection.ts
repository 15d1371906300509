import type { IncomingMessage } from "node:http";
import type { Writable } from "node:stream";
import { Reservation } from "../../engine/request/budget";
import { Connection, type StreamState } from "./connection";

/** Proxies close a connection that has been idle for a minute, and some after half of one. */
const MAX_HEARTBEAT_MS = 25_000;

/** Buffers up to this size are not counted against `limits.memoryBytes`. */
const FREE_BYTES = 64 * 1024;

/** How long a peer has to take the end of a connection that the server closes. */
const CLOSE_MS = 1_000;

export const STOPPING = "The server is stopping. Connect again.";

/** A connection over the network, whose peer may stop reading or disappear. */
export abstract class NetworkConnection extends Connection {
  readonly #heartbeat: NodeJS.Timeout;
  #silentMs = 0;
  #buffers: Reservation | undefined;
  /** The bytes of a message that has not arrived in full. */
  protected incomingBytes = 0;

  constructor(
    state: StreamState,
    override readonly request: IncomingMessage,
    private readonly output: Writable,
  ) {
    super(state, request);
    const interval = Math.min(Math.ceil(state.keepAliveMs / 3), MAX_HEARTBEAT_MS);
    this.#heartbeat = setInterval(() => {
      if (this.#silentMs >= state.keepAliveMs) {
        this.destroy();
        return;
      }
      this.#silentMs += interval;
      this.sendHeartbeat();
    }, interval);
    output.on("drain", () => this.drained());
  }

  /** Sends something that keeps proxies from closing the connection, and that shows whether the peer is there. */
  protected abstract sendHeartbeat(): void;

  protected noteAlive(): void {
    this.#silentMs = 0;
  }

  get isBlocked(): boolean {
    return this.output.writableNeedDrain;
  }

  destroy(): void {
    this.output.destroy();
    this.closed();
  }

  protected destroySoon(): void {
    setTimeout(() => this.state.connections.has(this) && this.destroy(), CLOSE_MS).unref();
  }

  /** Counts the buffers against the server's memory, and drops the connection if there is no room for them. */
  protected countBuffers(): void {
    const { budget } = this.state;
    const bytes = Math.max(0, this.output.writableLength + this.incomingBytes - FREE_BYTES);
    if (bytes === 0 && !this.#buffers) return;
    const buffers = (this.#buffers ??= new Reservation(budget));
    if (bytes <= buffers.bytes) budget.resize(buffers, bytes);
    else if (!budget.tryTake(buffers, bytes - buffers.bytes)) this.destroy();
    if (bytes === 0) this.#buffers = undefined;
  }

  protected override drained(): void {
    this.noteAlive();
    this.countBuffers();
    super.drained();
  }

  protected override closed(): void {
    clearInterval(this.#heartbeat);
    if (this.#buffers) {
      this.state.budget.resize(this.#buffers, 0);
      this.#buffers.released = true;
    }
    super.closed();
  }
}
