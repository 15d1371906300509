import { DatabaseError } from "pg";
import { SetupError } from "../../../core/common/errors";
import type { SessionOptions } from "../../../engine/database";
import type { Connections, PostgresSession, ResultRow } from "../connection/database";
import { statement, type Sql } from "../sql";

/** Commits if `work` succeeds, and otherwise rolls back. A missing privilege fails with a hint. */
export async function inSession<T>(
  database: Connections,
  mode: SessionOptions["mode"],
  work: (session: PostgresSession) => Promise<T>,
): Promise<T> {
  const session = database.session({ mode });
  try {
    const result = await work(session);
    await session.commit();
    return result;
  } catch (cause) {
    if (!(cause instanceof DatabaseError && cause.code === "42501")) throw cause;
    const hint = "Connect as another role, or grant this one USAGE on that schema and SELECT on its tables.";
    throw new SetupError(`The database refused this role: ${cause.message}. ${hint}`, { cause });
  } finally {
    await session.rollback();
  }
}

/** The statement is not prepared, since it runs once and a migration may change the tables that it reads. */
export function rowsOf(session: PostgresSession, query: Sql): Promise<ResultRow[]> {
  return session.query(statement(query), { prepare: false });
}

export async function isTrue(session: PostgresSession, query: Sql): Promise<boolean> {
  return (await rowsOf(session, query))[0]?.[0] === "t";
}

/** Runs a query whose single cell is JSON of the shape `T`. */
export async function jsonOf<T>(session: PostgresSession, query: Sql): Promise<T> {
  return JSON.parse((await rowsOf(session, query))[0]?.[0] ?? "null") as T;
}
