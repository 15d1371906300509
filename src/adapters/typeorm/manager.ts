import type { DataSource, EntityManager } from "typeorm";

import { FormDriver } from "./driver";
import { SessionRunner, type RunnerRequest } from "./runner";
import type { PostgresSession } from "../../databases/postgres/connection/database";
import type { Session } from "../../engine/database";

/** An EntityManager inside a request's transaction. Its own `transaction()` is a savepoint. */
export function managerFor(dataSource: DataSource, session: Session, request: RunnerRequest): EntityManager {
  const { driver } = dataSource;
  if (!(driver instanceof FormDriver)) throw new Error("Expected a DataSource from createDataSource.");
  return dataSource.createEntityManager(new SessionRunner(driver, session as PostgresSession, request));
}
