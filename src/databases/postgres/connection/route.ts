import type { ConnectionPool } from "./pool";

/** Where sessions get their connections. */
export interface Route {
  pick(replica: boolean): ConnectionPool;
  /** Reports a connection that could not be made, or broke. True if `pick` will now avoid that pool. */
  failed(pool: ConnectionPool, error: unknown): boolean;
}
