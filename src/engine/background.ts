// What the pollers of live/ and subscriptions/ share.

import { EspalierError } from "../core/common/errors";
import type { Database, Session } from "./database";

const STATEMENT_TIMEOUT_MS = 10_000;

export interface BackgroundSource {
  readonly database: Database;
  readonly onInternalError: (error: unknown) => void;
}

/** Runs the statements of a poller on the primary. No request waits for them, so their failures go to the log. */
export class BackgroundStatements {
  #isFailing = false;
  #isClosed = false;

  constructor(private readonly source: BackgroundSource) {}

  close(): void {
    this.#isClosed = true;
  }

  /** Gives undefined if it fails. An outage is the pool's to report, and any other fault is reported once. */
  async attempt<T>(work: (session: Session) => Promise<T>): Promise<T | undefined> {
    if (this.#isClosed) return undefined;
    const session = this.source.database.session({ mode: "single", replica: false });
    const giveUp = () => session.cancel(new EspalierError("TIMEOUT", "The database did not answer."));
    const timer = setTimeout(giveUp, STATEMENT_TIMEOUT_MS).unref();
    try {
      const result = await work(session);
      this.#isFailing = false;
      return result;
    } catch (error) {
      if (!this.#isFailing && !(error instanceof EspalierError)) this.source.onInternalError(error);
      this.#isFailing = true;
      return undefined;
    } finally {
      clearTimeout(timer);
      await session.rollback();
    }
  }
}
