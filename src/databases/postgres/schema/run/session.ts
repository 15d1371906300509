import { DatabaseError } from "pg";
import { SetupError } from "../../../../core/common/errors";
import { statement, type Sql } from "../../sql";
import type { ResultRow } from "../../connection/database";
import type { SessionOptions } from "../../../../engine/database";
import type { PostgresSession } from "../../connection/database";
import type { Connections } from "../../connection/database";

/** Commits if `work` succeeds, and otherwise rolls back. */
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

/** Unprepared, since it runs once and the structure changes under it. */
export function rowsOf(session: PostgresSession, query: Sql): Promise<ResultRow[]> {
  return session.query(statement(query), { prepare: false });
}

export async function isTrue(session: PostgresSession, query: Sql): Promise<boolean> {
  return (await rowsOf(session, query))[0]?.[0] === "t";
}

/** The one cell of a query that builds JSON of the shape `T`. */
export async function jsonOf<T>(session: PostgresSession, query: Sql): Promise<T> {
  return JSON.parse((await rowsOf(session, query))[0]?.[0] ?? "null") as T;
}
