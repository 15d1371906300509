// Polls the table of messages for as long as anything listens, and gives each message to the listeners of its topic.
// Unlike a live query, a listener cannot make up for a gap, so the position is kept through an outage.

import { setTimeout as sleep } from "node:timers/promises";
import { EspalierError, messageOf, SetupError } from "../../core/common/errors";
import { getOrCreate } from "../../core/common/util";
import { type BackgroundSource, BackgroundStatements } from "../background";
import { type Message, type MessageLog, PAGE_SIZE } from "./message-log";
import { decodeMessage } from "./encoding";

const POLL_MS = 25;
const RETRY_MS = 500;
const PRUNE_MS = 60_000;
const KEEP_MS = 10 * 60_000;
/** A reader that has been away for longer may have missed messages that were pruned. */
const MAX_ABSENCE_MS = KEEP_MS / 2;

/** What may wait for one listener. */
const MAX_WAITING = { messages: 10_000, length: 16 * 1024 * 1024 };

export class Topics {
  readonly #listeners = new Map<string, Set<TopicListener>>();
  readonly #statements: BackgroundStatements;
  readonly #pruning: NodeJS.Timeout;
  /** It stands for the loop that is polling. Another loop stops when it sees that. */
  #loop: object | undefined;

  constructor(
    private readonly source: BackgroundSource,
    private readonly log: MessageLog,
  ) {
    this.#statements = new BackgroundStatements(source);
    this.#pruning = setInterval(() => void this.prune(), PRUNE_MS).unref();
  }

  listen(topics: readonly string[]): TopicListener {
    const listener = new TopicListener(() => {
      for (const topic of topics) {
        const others = this.#listeners.get(topic);
        if (others?.delete(listener) && others.size === 0) this.#listeners.delete(topic);
      }
      if (this.#listeners.size === 0) this.#loop = undefined;
    });
    for (const topic of topics) getOrCreate(this.#listeners, topic, () => new Set()).add(listener);
    if (!this.#loop) void this.#poll((this.#loop = {}));
    return listener;
  }

  /** Fails unless the table is there, and may be read. */
  async check(): Promise<void> {
    const session = this.source.database.session({ mode: "single", replica: false });
    try {
      await this.log.read(session, Date.now());
    } catch (cause) {
      if (cause instanceof EspalierError) throw cause;
      throw new SetupError(
        `The table of messages, which your own subscriptions need, cannot be read: ${messageOf(cause)}. ` +
          'Run "espalier migrate new", then "espalier migrate up". The server needs SELECT, INSERT and DELETE on it.',
        { cause },
      );
    } finally {
      await session.rollback();
    }
  }

  async prune(keepMs = KEEP_MS): Promise<void> {
    while (await this.#statements.attempt((session) => this.log.prune(session, keepMs)));
  }

  close(): void {
    this.#loop = undefined;
    this.#statements.close();
    clearInterval(this.#pruning);
  }

  async #poll(loop: object): Promise<void> {
    let readAt = Date.now();
    let position: string | number | undefined;
    while (this.#loop === loop) {
      if (position === undefined) {
        // Messages may be committed while this waits for a connection, so it starts from when it was called.
        const now = await this.#statements.attempt((session) => this.log.now(session));
        if (now !== undefined) position = now - (Date.now() - readAt) - 1;
      }
      const after = position;
      const page = after === undefined ? undefined : await this.#statements.attempt((s) => this.log.read(s, after));
      if (this.#loop !== loop) return;
      if (Date.now() - readAt > MAX_ABSENCE_MS) {
        this.#failAll("The database was out of reach for too long");
        return;
      }
      if (page) {
        [position, readAt] = [page.position, Date.now()];
        for (const message of page.messages) this.#deliver(message);
      }
      if (page?.messages.length !== PAGE_SIZE) await sleep(page ? POLL_MS : RETRY_MS, undefined, { ref: false });
    }
  }

  #deliver(message: Message): void {
    try {
      const { topic, payload } = decodeMessage(message);
      const waiting = { payload, length: message.text.length };
      for (const listener of this.#listeners.get(topic) ?? []) listener.add(waiting);
    } catch (error) {
      this.source.onInternalError(error);
      this.#failAll("This server cannot read a message");
    }
  }

  #failAll(cause: string): void {
    const error = new EspalierError("UNAVAILABLE", `${cause}, so events may have been missed. Subscribe again.`);
    for (const listeners of this.#listeners.values()) for (const listener of listeners) listener.end(error);
  }
}

interface Waiting {
  readonly payload: () => unknown;
  readonly length: number;
}

/** What `ctx.subscribe` returns. */
export class TopicListener implements AsyncIterableIterator<unknown> {
  readonly #waiting: Waiting[] = [];
  readonly #readers: (() => void)[] = [];
  #length = 0;
  #ended: { readonly error?: Error } | undefined;

  constructor(private readonly onEnd: () => void) {}

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<IteratorResult<unknown>> {
    for (;;) {
      const first = this.#waiting.shift();
      if (first) {
        this.#length -= first.length;
        return { done: false, value: first.payload() };
      }
      if (this.#ended?.error) throw this.#ended.error;
      if (this.#ended) return { done: true, value: undefined };
      await new Promise<void>((resolve) => this.#readers.push(resolve));
    }
  }

  return(): Promise<IteratorResult<unknown>> {
    this.end();
    return Promise.resolve({ done: true, value: undefined });
  }

  add(message: Waiting): void {
    this.#length += message.length;
    if (this.#waiting.push(message) > MAX_WAITING.messages || this.#length > MAX_WAITING.length) {
      const cause = "This subscription has fallen behind by more than 10,000 events or 16 MB, which are dropped";
      this.end(new EspalierError("LIMIT_EXCEEDED", `${cause}. Read faster, or use a live query.`));
      return;
    }
    this.#readers.shift()?.();
  }

  end(error?: Error): void {
    if (this.#ended) return;
    this.#ended = { error };
    this.#waiting.length = 0;
    this.onEnd();
    for (const wake of this.#readers.splice(0)) wake();
  }
}
