import { waitAtMost } from "../../core/common/wait";

/** A request that runs out of time needs a moment more to say so. */
const LAST_WORDS_MS = 1000;

/** Counts work in progress, so that a shutdown can wait for it. */
export class UnderWay {
  #count = 0;
  #onDrained?: () => void;

  begin(): void {
    this.#count++;
  }

  readonly end = (): void => {
    if (--this.#count === 0) this.#onDrained?.();
  };

  /** Gives up on work that outlasts the requests' time limit. */
  async drained(timeoutMs: number): Promise<void> {
    if (this.#count === 0) return;
    const drained = new Promise<void>((resolve) => (this.#onDrained = resolve));
    await waitAtMost(Math.min(timeoutMs + LAST_WORDS_MS, 2 ** 31 - 1), drained);
  }
}
