import type { DataSource, EntityManager } from "typeorm";

import type { Session } from "../database/database";
import { FormDriver } from "./orm/driver";
import { SessionRunner, type RunnerListener } from "./orm/runner";

export { onlyAdds, wasRead } from "./orm/snapshot";

/** An EntityManager inside a request's transaction. Its own `transaction()` is a savepoint. */
export function managerFor(dataSource: DataSource, session: Session, listener: RunnerListener): EntityManager {
  const { driver } = dataSource;
  if (!(driver instanceof FormDriver)) throw new Error("Expected a DataSource from createDataSource.");
  return dataSource.createEntityManager(new SessionRunner(driver, session, listener));
}
