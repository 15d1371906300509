import type { SessionOptions } from "../../../src/engine/database";
import type { PostgresDatabase } from "../../../src/databases/postgres/connection/database";

export const text = (text: string, ...values: (string | null)[]) => ({ text, values });

/** One statement in a session of its own. */
export async function ask(database: PostgresDatabase, statement: string, options: SessionOptions = { mode: "single" }) {
  const session = database.session(options);
  try {
    const rows = await session.query(text(statement));
    await session.commit();
    return rows;
  } finally {
    await session.rollback();
  }
}

export const READ: SessionOptions = { mode: "single", replica: true };
export const WRITE: SessionOptions = { mode: "write" };
