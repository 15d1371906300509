import type { Field } from "../../../core/model/model";
import { sql, type Sql } from "../sql";

/**
 * The next value of a `@version` or `@updatedAt` field. The statement's time is taken after the row is locked, so
 * unlike the transaction's it never goes backwards.
 */
export function nextStamp(field: Field, old: Sql): Sql {
  return field.role === "version" ? sql`coalesce(${old}, 0) + 1` : asStored(field, sql`statement_timestamp()`);
}

/** The value of a `@version`, `@createdAt` or `@updatedAt` field in a new row. */
export function firstStamp(field: Field): Sql {
  return field.role === "version" ? sql`1` : asStored(field, sql`now()`);
}

/** A column without a time zone gets UTC, whatever the request's zone. */
function asStored({ format }: Field, instant: Sql): Sql {
  return format.type.includes("without") ? sql`timezone(interval '0', ${instant})` : instant;
}
