// The TypeORM adapter's dialect for PostgreSQL.

import pg, { DatabaseError } from "pg";
import type { ColumnType } from "typeorm";
import { familyOf } from "../../../core/api/members";
import type { Database, Session } from "../../../engine/database";
import type { PostgresDatabase, PostgresSession } from "../../../databases/postgres/connection/database";
import { PostgresStore } from "../../../databases/postgres/store";
import type { OpenTypeormDialect } from "../dialect";
import { PoolDriver, SessionRunner } from "./driver";
import { explainCheck, PostgresFieldSql } from "./expressions";

export const openPostgresDialect: OpenTypeormDialect = (database, store, forms) => {
  if (!isPostgresDatabase(database) || !(store instanceof PostgresStore))
    throw new Error("Expected a PostgreSQL database.");
  return {
    options: { type: "postgres", driver: pg },
    sql: new PostgresFieldSql(forms),
    createDriver: (dataSource) => new PoolDriver(dataSource, database.pool, store),
    createRequestRunner({ driver }, session, request) {
      if (!(driver instanceof PoolDriver) || !isPostgresSession(session))
        throw new Error("Expected a session of PostgreSQL.");
      return new SessionRunner(driver, session, request);
    },
    // TypeORM would select these two types as GeoJSON.
    columnType: ({ format }) => (/^geo(metry|graphy)/.test(format.type) ? "text" : (format.type as ColumnType)),
    isPlainKey: (field) => ["integer", "text", "enum"].includes(familyOf(field)) || field.format.type === "uuid",
    isDatabaseError: (error) => error instanceof DatabaseError,
    explainCheck,
  };
};

function isPostgresDatabase(database: Database): database is PostgresDatabase {
  return "pool" in database && database.pool instanceof pg.Pool;
}

function isPostgresSession(session: Session): session is PostgresSession {
  return "client" in session && "pipeline" in session;
}
