import type { Session, SessionOptions } from "./database";
import { unavailable } from "./failures";
import type { Route } from "./route";
import { PooledSession } from "./session";

/** Starts sessions, and knows which are open so that closing the database leaves none waiting. */
export class Sessions {
  readonly #open = new Set<Session>();
  readonly #forget = (session: Session): void => void this.#open.delete(session);

  constructor(private readonly route: Route) {}

  start(options: SessionOptions): Session {
    const session = new PooledSession(this.route, options, this.#forget);
    this.#open.add(session);
    return session;
  }

  cancelAll(): void {
    for (const session of this.#open) session.cancel(unavailable(new Error("The database was closed.")));
  }
}
