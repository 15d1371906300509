import type { DataSource, EntityManager } from "typeorm";

import type { Session } from "../../database/database";
import { FormDriver } from "./driver";
import { SessionRunner, type RequestState } from "./runner";

/** An EntityManager inside a request's transaction. Its own `transaction()` is a savepoint. */
export function managerFor(dataSource: DataSource, session: Session, request: RequestState): EntityManager {
  const { driver } = dataSource;
  if (!(driver instanceof FormDriver)) throw new Error("Expected a DataSource from createDataSource.");
  return dataSource.createEntityManager(new SessionRunner(driver, session, request));
}
