import type { SessionOptions } from "../../../engine/database";
import type { Connections, PortableSession, ResultRow } from "../database";
import { statement, type Sql } from "../sql";

/** Commits if `work` succeeds, and otherwise rolls back. */
export async function inSession<T>(
  database: Connections,
  mode: SessionOptions["mode"],
  work: (session: PortableSession) => Promise<T>,
): Promise<T> {
  const session = database.session({ mode });
  try {
    const result = await work(session);
    await session.commit();
    return result;
  } finally {
    await session.rollback();
  }
}

/** The statement is not kept prepared, since it runs once and a migration may change the tables that it reads. */
export async function rowsOf(session: Pick<PortableSession, "query">, query: Sql): Promise<readonly ResultRow[]> {
  return (await session.query(statement(query), { prepare: false })).rows;
}

/** Runs one statement that has no parameters, such as DDL. */
export async function execute(session: PortableSession, text: string): Promise<readonly ResultRow[]> {
  return (await session.run({ text, values: [] })).rows;
}

/** Gives each cell as text, and NULL as undefined. MySQL sends some of its catalog's text as bytes. */
export async function textsOf(session: Pick<PortableSession, "query">, query: Sql): Promise<(string | undefined)[][]> {
  return (await rowsOf(session, query)).map((row) => row.map((cell) => cell?.toString()));
}
