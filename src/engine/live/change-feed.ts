// Polls the change log for as long as anything listens, and keeps the log short. It holds no connection between polls,
// and needs no state in one, so it works through a pooler.

import { setTimeout as sleep } from "node:timers/promises";
import { type BackgroundSource, BackgroundStatements } from "../background";
import type { ChangeLog, LogPage } from "./change-log";

const POLL_MS = 25;
const RETRY_MS = 500;

/** Every server prunes, and only the entries that were committed at least this long ago. */
const KEEP_MS = 30_000;
/** A reader that has been away for longer may have missed entries that were pruned. */
const MAX_ABSENCE_MS = KEEP_MS / 2;

export type ChangeListener = (changes: LogPage["changes"]) => void;

export interface FeedSource extends BackgroundSource {
  readonly store: { readonly changeLog?: ChangeLog };
}

export class ChangeFeed {
  readonly #listeners = new Set<ChangeListener>();
  readonly #statements: BackgroundStatements;
  readonly #pruning: NodeJS.Timeout;
  /** It is set while the loop runs, and resolves once that has tried to take its first position. */
  #started: Promise<void> | undefined;
  #positionToPrune: string | undefined;

  constructor(private readonly source: FeedSource) {
    this.#statements = new BackgroundStatements(source);
    this.#pruning = setInterval(() => void this.prune(), KEEP_MS).unref();
  }

  /** Once this resolves, the listener hears of every later commit. */
  listen(listener: ChangeListener): Promise<void> {
    this.#listeners.add(listener);
    const log = this.source.store.changeLog;
    if (!log) return Promise.resolve();
    return (this.#started ??= new Promise((resolve) => void this.#poll(log, resolve)));
  }

  unlisten(listener: ChangeListener): void {
    this.#listeners.delete(listener);
  }

  close(): void {
    this.#statements.close();
    this.#listeners.clear();
    clearInterval(this.#pruning);
  }

  async #poll(log: ChangeLog, onStart: () => void): Promise<void> {
    let position: string | undefined;
    let askedAt = performance.now();
    let hasFailed = false;
    do {
      const now = performance.now();
      const page = await this.#statements.attempt((session) => log.read(session, position));
      onStart();
      if (page) {
        // After an outage the server may be another one, whose log has nothing to do with the old position.
        const changes = hasFailed || performance.now() - askedAt > MAX_ABSENCE_MS ? undefined : page.changes;
        [position, askedAt] = [page.position, now];
        if (changes?.length !== 0) for (const listener of this.#listeners) listener(changes);
      }
      hasFailed = !page;
      await sleep(page ? POLL_MS : RETRY_MS, undefined, { ref: false });
    } while (this.#listeners.size > 0);
    this.#started = undefined;
  }

  /** Removes the entries that had been committed at the time of the last call. */
  async prune(): Promise<void> {
    const log = this.source.store.changeLog;
    if (!log) return;
    const before = this.#positionToPrune;
    this.#positionToPrune = undefined;
    while (before !== undefined && (await this.#statements.attempt((session) => log.prune(session, before))));
    this.#positionToPrune = (await this.#statements.attempt((session) => log.read(session, undefined)))?.position;
  }
}
