// The socket through which `pg` talks to the embedded database. It relies on two things that `pg` does not document:
// which methods it calls on a socket, and that it writes only whole messages, as PGlite needs.
// test/databases/postgres/embedded-internals.once.test.ts fails if an upgrade changes either.

import { Duplex } from "node:stream";
import { defined } from "../../../core/common/errors";
import type { DatabaseThread, Supervisor } from "./thread";

/** The first byte of a message is its type. The startup message has no type, and the first byte of its length is 0. */
export const MESSAGE_TYPE = { startup: 0, terminate: 0x58, readyForQuery: 0x5a };

type Done = (error?: Error | null) => void;

export class EmbeddedSocket extends Duplex {
  #thread: DatabaseThread | undefined;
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
    }, this.#fail);
  }

  setNoDelay(): void {
    // There is no TCP connection to configure.
  }

  ref(): void {
    // The worker thread, not this socket, keeps the process alive.
  }

  unref(): void {
    // See `ref`.
  }

  override _read(): void {
    // `#send` pushes each reply as it arrives.
  }

  override _writev(writes: { chunk: Buffer }[], done: Done): void {
    const messages = Buffer.concat(writes.map(({ chunk }) => chunk));
    if (messages[0] !== MESSAGE_TYPE.terminate) void this.#send(messages).catch(this.#fail);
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

  readonly #fail = (error: Error): void => void this.destroy(error);
}
