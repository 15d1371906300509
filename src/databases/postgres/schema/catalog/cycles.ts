// Looks for a cycle among the rows of a table that refers to itself.

import { DatabaseError } from "pg";
import type { SelfLink } from "../../../../engine/migrate/catalog";
import type { PostgresSession } from "../../connection/database";
import { join, name, raw, sql } from "../../sql";
import { qualified } from "../ddl";
import { isTrue } from "../session";

const TIMEOUT = "10s";

/** It walks down from the roots. A row that it does not reach is in a cycle, or below one. */
export async function hasCycle(session: PostgresSession, link: SelfLink): Promise<boolean | undefined> {
  const table = raw(qualified(link.table));
  const of = (alias: string, columns: readonly string[]) =>
    join(columns.map((each) => sql`${raw(alias)}.${name(each)}`));
  const [keys, isChild] = [
    of("child", link.references),
    sql`(${of("child", link.columns)}) = (${of("parent", link.references)})`,
  ];
  // A row whose key is null has no children. UNION ends the walk even if inherited rows repeat a key.
  const keyed = sql`(${keys}) IS NOT NULL`;
  await session.script(`SAVEPOINT cycles; SET LOCAL statement_timeout = '${TIMEOUT}'`);
  try {
    return await isTrue(
      session,
      sql`WITH RECURSIVE espalier_reached AS (
          SELECT ${keys} FROM ${table} child WHERE ${keyed} AND NOT EXISTS (SELECT FROM ${table} parent WHERE ${isChild})
          UNION SELECT ${keys} FROM espalier_reached parent JOIN ${table} child ON ${isChild} WHERE ${keyed})
        SELECT (SELECT count(*) FROM espalier_reached)
          < (SELECT count(*) FROM (SELECT DISTINCT ${keys} FROM ${table} child WHERE ${keyed}) every)`,
    );
  } catch (error) {
    // Besides the timeout, a policy may fail without the settings that an application gives it.
    if (error instanceof DatabaseError) return undefined;
    throw error;
  } finally {
    await session.script("ROLLBACK TO cycles; RELEASE cycles");
  }
}
