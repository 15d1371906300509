import { unavailable } from "./failures";
import type { Route } from "./route";
import { PooledSession } from "./session";
import type { SessionOptions } from "../../../engine/database";
import type { PostgresSession } from "./database";

/** Starts sessions, and knows which are open so that closing the database leaves none waiting. */
export class Sessions {
  readonly #open = new Set<PostgresSession>();
  readonly #forget = (session: PostgresSession): void => void this.#open.delete(session);

  constructor(private readonly route: Route) {}

  start(options: SessionOptions): PostgresSession {
    const session = new PooledSession(this.route, options, this.#forget);
    this.#open.add(session);
    return session;
  }

  cancelAll(): void {
    for (const session of this.#open) session.cancel(unavailable(new Error("The database was closed.")));
  }
}
