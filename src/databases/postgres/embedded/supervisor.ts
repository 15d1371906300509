import { messageOf } from "../../../core/common/errors";
import { Thread } from "./thread";
import type { Notify } from "../../../engine/dialect";

/** Keeps the embedded database running: one thread at a time, and a new one when that has ended. */
export class Supervisor {
  #starting: Promise<Thread> | undefined;
  #thread: Thread | undefined;
  #closed = false;

  constructor(
    private readonly dataDir: string,
    private readonly notify: Notify,
  ) {}

  /** A server that is not ready gets no requests, so this too tries again after a restart that failed. */
  check(): boolean {
    if (!this.#running) this.thread().catch(() => undefined);
    return this.#running;
  }

  get #running(): boolean {
    return !this.#closed && !this.#starting && this.#thread?.alive === true;
  }

  async thread(): Promise<Thread> {
    if (this.#thread && this.#running) return this.#thread;
    return (this.#starting ??= this.#start().finally(() => (this.#starting = undefined)));
  }

  /** From now on, a thread that ends is not replaced. */
  retire(): void {
    this.#closed = true;
  }

  async close(): Promise<void> {
    this.retire();
    await this.#thread?.close();
  }

  async #start(): Promise<Thread> {
    // Two threads must never have the files open at once.
    await this.#thread?.ended;
    if (this.#closed) throw new Error("The database was closed.");
    const thread = (this.#thread = new Thread(this.dataDir));
    await thread.ready;
    void thread.ended.then((why) => this.#restart(why));
    return thread;
  }

  async #restart(why: string): Promise<void> {
    if (this.#closed) return;
    this.notify("warn", `The embedded database is restarting (${why}). Nothing that was committed is lost.`);
    await this.thread().catch((error: unknown) => {
      if (!this.#closed)
        this.notify(
          "warn",
          `The embedded database did not restart (${messageOf(error)}). The next request tries again.`,
        );
    });
  }
}
