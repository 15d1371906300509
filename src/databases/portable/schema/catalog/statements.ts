import { DatabaseError, type PortableSession } from "../../database";
import { sql } from "../../sql";
import { rowsOf } from "../session";

/** Gives undefined if the database refuses a statement of `work`. The session can then go on. */
export async function attempt<T>(session: PortableSession, work: () => Promise<T>): Promise<T | undefined> {
  await rowsOf(session, sql`SAVEPOINT espalier`);
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof DatabaseError)) throw error;
    await session.recover();
    return undefined;
  } finally {
    // Outside a transaction, SQLite's savepoint has begun one, and MySQL has set none.
    if (session.product === "sqlite") await rowsOf(session, sql`RELEASE espalier`);
  }
}

/** The ledger, the audit log and their triggers have such names. */
export function isOwnObject(name: string): boolean {
  return name.startsWith("espalier_");
}
