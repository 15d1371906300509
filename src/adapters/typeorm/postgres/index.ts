// The TypeORM adapter's dialect for PostgreSQL.

import pg, { DatabaseError } from "pg";
import type { ColumnType } from "typeorm";
import { familyOf } from "../../../core/api/members";
import type { Database, Session } from "../../../engine/database";
import type { PostgresDatabase, PostgresSession } from "../../../databases/postgres/connection/database";
import { PostgresStore } from "../../../databases/postgres/store";
import type { OpenTypeormDialect } from "../dialect";
import { ProjectManager } from "../entity-manager";
import { SelectBuilder, UpdateBuilder } from "../internals";
import { InsertBuilder } from "./builders";
import { PoolDriver, RequestRunner } from "./driver";
import { explainCheck, PostgresFieldSql } from "./expressions";

export const openPostgresDialect: OpenTypeormDialect = (database, store, forms) => {
  if (!isPostgresDatabase(database) || !(store instanceof PostgresStore))
    throw new Error("Expected a PostgreSQL database.");
  return {
    options: { type: "postgres", driver: pg },
    sql: new PostgresFieldSql(forms),
    classes: { Manager: ProjectManager, Select: SelectBuilder, Insert: InsertBuilder, Update: UpdateBuilder },
    createDriver: (dataSource) => new PoolDriver(dataSource, database.pool, store),
    createRequestRunner({ driver }, session, request) {
      if (!(driver instanceof PoolDriver) || !isPostgresSession(session))
        throw new Error("Expected a session of PostgreSQL.");
      return new RequestRunner(driver, session, request);
    },
    // TypeORM would select these two types as GeoJSON.
    columnType: ({ format }) => (/^geo(metry|graphy)/.test(format.type) ? "text" : (format.type as ColumnType)),
    isPlainKey: (field) => ["integer", "text", "enum"].includes(familyOf(field)) || field.format.type === "uuid",
    textOf: (_, cell) => textOf(cell),
    isDatabaseError: (error) => error instanceof DatabaseError,
    explainCheck,
  };
};

/** The driver parses only what it can parse exactly: small integers, floats, booleans and bytes. */
function textOf(cell: unknown): string | undefined {
  if (Buffer.isBuffer(cell)) return `\\x${cell.toString("hex")}`;
  if (typeof cell === "number" || typeof cell === "boolean") return Object.is(cell, -0) ? "-0" : String(cell);
  return typeof cell === "string" ? cell : undefined;
}

function isPostgresDatabase(database: Database): database is PostgresDatabase {
  return "pool" in database && database.pool instanceof pg.Pool;
}

function isPostgresSession(session: Session): session is PostgresSession {
  return "client" in session && "pipeline" in session;
}
