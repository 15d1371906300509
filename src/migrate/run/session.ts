import { DatabaseError } from "pg";
import { SetupError } from "../../common/errors";
import { statement, type Sql } from "../../common/sql";
import type { Database, Row, Session, SessionOptions } from "../../database/database";

/** Commits if `work` succeeds, and otherwise rolls back. */
export async function inSession<T>(
  database: Database,
  mode: SessionOptions["mode"],
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const session = database.session({ mode });
  try {
    const result = await work(session);
    await session.commit();
    return result;
  } catch (cause) {
    if (!(cause instanceof DatabaseError && cause.code === "42501")) throw cause;
    const mend = "Connect as another role, or grant this one USAGE on that schema and SELECT on its tables.";
    throw new SetupError(`The database refused this role: ${cause.message}. ${mend}`, { cause });
  } finally {
    await session.rollback();
  }
}

/** Unprepared, since it runs once and the structure changes under it. */
export function rowsOf(session: Session, query: Sql): Promise<Row[]> {
  return session.query(statement(query), { prepare: false });
}

export async function isTrue(session: Session, query: Sql): Promise<boolean> {
  return (await rowsOf(session, query))[0]?.[0] === "t";
}

/** The one cell of a query that builds JSON of the shape `T`. */
export async function jsonOf<T>(session: Session, query: Sql): Promise<T> {
  return JSON.parse((await rowsOf(session, query))[0]?.[0] ?? "null") as T;
}
