import type { ServerResponse } from "node:http";
import type { Limits } from "../../core/common/limits";

/** A body up to this size never waits. */
const SMALL_BYTES = 128 * 1024;
const SHARE_OF_BODY_LIMIT = 1 / 8;

interface Ticket {
  readonly bytes: number;
  readonly admit: () => void;
}

/**
 * Makes large bodies take turns. At work a body takes some twenty times its size, so a few that are each within the
 * limit would together exhaust the heap; and with one thread, more at once would finish no sooner.
 */
export class Admission {
  readonly #capacity: number;
  readonly #waiting = new Set<Ticket>();
  #bytesAtWork = 0;

  constructor({ bodyBytes }: Limits) {
    this.#capacity = bodyBytes * SHARE_OF_BODY_LIMIT;
  }

  /** Resolves when it is the body's turn, which lasts until the response closes; never, if that comes first. */
  turnFor(bytes: number, response: ServerResponse): Promise<void> | undefined {
    if (bytes <= SMALL_BYTES || response.closed) return undefined;
    return new Promise((admit) => {
      const ticket = { bytes, admit };
      this.#waiting.add(ticket);
      response.once("close", () => {
        if (!this.#waiting.delete(ticket)) this.#bytesAtWork -= bytes;
        // Clients that have left with this one are then known to have.
        setImmediate(() => this.#admitNext());
      });
      this.#admitNext();
    });
  }

  #admitNext(): void {
    for (const ticket of this.#waiting) {
      if (this.#bytesAtWork > 0 && this.#bytesAtWork + ticket.bytes > this.#capacity) return;
      this.#waiting.delete(ticket);
      this.#bytesAtWork += ticket.bytes;
      ticket.admit();
    }
  }
}
