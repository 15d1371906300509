// Asks about a table's rows what its definition cannot tell.

import { DatabaseError } from "pg";
import type { QualifiedName } from "../../../../core/model/model";
import type { CatalogColumn } from "../../../../engine/migrate/catalog";
import type { PostgresSession } from "../../connection/database";
import { name, raw, sql, type Sql } from "../../sql";
import { qualified } from "../ddl";
import { isTrue } from "../session";

const TIMEOUT = "10s";

/** Gives undefined if the query takes too long, or fails. */
export async function askRows(session: PostgresSession, query: Sql): Promise<boolean | undefined> {
  await session.script(`SAVEPOINT ask; SET LOCAL statement_timeout = '${TIMEOUT}'`);
  try {
    return await isTrue(session, query);
  } catch (error) {
    // Besides the timeout, a policy may fail without the settings that an application gives it.
    if (error instanceof DatabaseError) return undefined;
    throw error;
  } finally {
    await session.script("ROLLBACK TO ask; RELEASE ask");
  }
}

export function holdsJsonNull(
  session: PostgresSession,
  table: QualifiedName,
  column: CatalogColumn,
): Promise<boolean | undefined> {
  const typeOf = raw(column.type === "json" ? "json_typeof" : "jsonb_typeof");
  return askRows(
    session,
    sql`SELECT EXISTS (SELECT FROM ${raw(qualified(table))} WHERE ${typeOf}(${name(column.name)}) = 'null')`,
  );
}
