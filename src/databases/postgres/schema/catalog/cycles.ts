// Looks for a cycle among the rows of a table that refers to itself.

import type { SelfLink } from "../../../../engine/migrate/catalog";
import type { PostgresSession } from "../../connection/database";
import { join, name, raw, sql } from "../../sql";
import { qualified } from "../ddl";
import { askRows } from "./rows";

/** It walks down from the roots. A row that it does not reach is in a cycle, or below one. */
export function hasCycle(session: PostgresSession, link: SelfLink): Promise<boolean | undefined> {
  const table = raw(qualified(link.table));
  const of = (alias: string, columns: readonly string[]) =>
    join(columns.map((each) => sql`${raw(alias)}.${name(each)}`));
  const [keys, isChild] = [
    of("child", link.references),
    sql`(${of("child", link.columns)}) = (${of("parent", link.references)})`,
  ];
  // A row whose key is null has no children. UNION ends the walk even if inherited rows repeat a key.
  const keyed = sql`(${keys}) IS NOT NULL`;
  return askRows(
    session,
    sql`WITH RECURSIVE espalier_reached AS (
        SELECT ${keys} FROM ${table} child WHERE ${keyed} AND NOT EXISTS (SELECT FROM ${table} parent WHERE ${isChild})
        UNION SELECT ${keys} FROM espalier_reached parent JOIN ${table} child ON ${isChild} WHERE ${keyed})
      SELECT (SELECT count(*) FROM espalier_reached)
        < (SELECT count(*) FROM (SELECT DISTINCT ${keys} FROM ${table} child WHERE ${keyed}) every)`,
  );
}
