import { sql, type Sql } from "../sql";

/**
 * The next value of a `@version` or `@updatedAt` field. The statement's time is taken after the row is locked, so
 * unlike the transaction's it never goes backwards.
 */
export function nextStamp(role: "version" | "updatedAt", old: Sql): Sql {
  return role === "version" ? sql`coalesce(${old}, 0) + 1` : sql`statement_timestamp()`;
}
