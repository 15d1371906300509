import { waitAtMost } from "./util";

/** A request that times out needs a moment to send its error. */
const GRACE_MS = 1000;

/** Counts work that is under way, such as requests, so that a shutdown can wait for it. */
export class InFlight {
  #count = 0;
  readonly #onDrained: (() => void)[] = [];

  begin(): void {
    this.#count++;
  }

  readonly end = (): void => {
    if (--this.#count === 0) while (this.#onDrained.length > 0) this.#onDrained.pop()?.();
  };

  /** Resolves when nothing is in flight, or shortly after `timeoutMs` at the latest. */
  async drained(timeoutMs: number): Promise<void> {
    if (this.#count === 0) return;
    const drained = new Promise<void>((resolve) => this.#onDrained.push(resolve));
    await waitAtMost(Math.min(timeoutMs + GRACE_MS, 2 ** 31 - 1), drained);
  }
}
