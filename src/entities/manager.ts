import type { DataSource, EntityManager } from "typeorm";

import type { Session } from "../database/database";
import { FormDriver } from "./orm/driver";
import { SessionRunner } from "./orm/runner";

export { onlyAdds, wasRead } from "./orm/snapshot";

interface ManagerOptions {
  /** Called after each statement that may have written. */
  readonly onWrite: () => void;
}

/** An EntityManager inside a request's transaction. Its own `transaction()` is a savepoint. */
export function managerFor(dataSource: DataSource, session: Session, { onWrite }: ManagerOptions): EntityManager {
  const { driver } = dataSource;
  if (!(driver instanceof FormDriver)) throw new Error("Expected a DataSource from createDataSource.");
  return dataSource.createEntityManager(new SessionRunner(driver, session, onWrite));
}
