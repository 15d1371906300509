import { Duplex } from "node:stream";
import { defined } from "../../../core/common/errors";
import { KIND } from "./messages";
import type { Supervisor } from "./supervisor";
import type { Thread } from "./thread";

type Done = (error?: Error | null) => void;

/** What the driver takes for a socket to a server. It writes whole messages, which is what PGlite needs. */
export class EmbeddedSocket extends Duplex {
  #thread: Thread | undefined;
  #unanswered = 0;

  constructor(private readonly supervisor: Supervisor) {
    super();
  }

  connect(): void {
    this.supervisor.thread().then((thread) => {
      if (this.destroyed) return;
      this.#thread = thread;
      thread.onEnd = (error) => this.destroy(error);
      this.emit("connect");
    }, this.#break);
  }

  setNoDelay(): void {
    // The driver calls these three on any socket.
  }

  ref(): void {
    // As above.
  }

  unref(): void {
    // As above.
  }

  override _read(): void {
    // Replies are pushed as they come.
  }

  override _writev(writes: { chunk: Buffer }[], done: Done): void {
    const messages = Buffer.concat(writes.map(({ chunk }) => chunk));
    if (messages[0] !== KIND.terminate) void this.#send(messages).catch(this.#break);
    done();
  }

  override _final(done: Done): void {
    done();
    this.destroy();
  }

  override _destroy(error: Error | null, done: Done): void {
    if (this.#unanswered > 0) this.#thread?.kill("a statement had to be stopped");
    done(error);
  }

  async #send(messages: Buffer): Promise<void> {
    this.#unanswered++;
    const reply = await defined(this.#thread, "a connection").send(messages);
    this.#unanswered--;
    if (!this.destroyed) this.push(Buffer.from(reply.buffer, reply.byteOffset, reply.byteLength));
  }

  readonly #break = (error: Error): void => void this.destroy(error);
}
