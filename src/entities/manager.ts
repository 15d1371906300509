import type { DataSource, EntityManager } from "typeorm";
import type { PostgresDriver } from "typeorm/driver/postgres/PostgresDriver";
import type { Session } from "../database/database";
import { SessionRunner } from "./orm/runner";

export { onlyAdds, wasRead } from "./orm/snapshot";

export interface ManagerOptions {
  /** Called after each statement that may have written. */
  readonly onWrite: () => void;
}

/** An EntityManager inside a request's transaction. Its own `transaction()` is a savepoint. */
export function managerFor(dataSource: DataSource, session: Session, { onWrite }: ManagerOptions): EntityManager {
  return dataSource.createEntityManager(new SessionRunner(dataSource.driver as PostgresDriver, session, onWrite));
}
