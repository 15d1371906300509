import { waitAtMost } from "../../core/common/util";

/** A request that times out needs a moment to send its error. */
const GRACE_MS = 1000;

/** Counts the requests in flight, so that a shutdown can wait for them. */
export class InFlightRequests {
  #count = 0;
  #onDrained?: () => void;

  begin(): void {
    this.#count++;
  }

  readonly end = (): void => {
    if (--this.#count === 0) this.#onDrained?.();
  };

  /** Resolves when no request is in flight, or shortly after `timeoutMs` at the latest. */
  async drained(timeoutMs: number): Promise<void> {
    if (this.#count === 0) return;
    const drained = new Promise<void>((resolve) => (this.#onDrained = resolve));
    await waitAtMost(Math.min(timeoutMs + GRACE_MS, 2 ** 31 - 1), drained);
  }
}
