interface Turn {
  start(): void;
  reject(reason: unknown): void;
}

/** Runs a session's statements one after another, and can fail them all at once. */
export class Queue {
  /** The first is running. */
  readonly #queue: Turn[] = [];
  #closed = false;
  #reason: Error | undefined;

  get busy(): boolean {
    return this.#queue.length > 0;
  }

  get closed(): boolean {
    return this.#closed;
  }

  take<T>(work: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.assertOpen();
      const start = (): void => {
        const running = work();
        running.then(this.#next, this.#next);
        running.then(resolve, reject);
      };
      if (this.#queue.push({ start, reject }) === 1) start();
    });
  }

  readonly #next = (): void => {
    this.#queue.shift();
    this.#queue[0]?.start();
  };

  /** Rejects the running turn too, without waiting for it. */
  close(reason?: Error): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#reason = reason;
    for (const turn of this.#queue.splice(0)) turn.reject(this.#refusal());
  }

  assertOpen(): void {
    if (this.#closed) throw this.#refusal();
  }

  #refusal(): Error {
    return (
      this.#reason ??
      new Error("The request has ended, and its transaction with it. Await all database work before returning.")
    );
  }
}
