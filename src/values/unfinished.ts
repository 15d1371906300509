import { raw, sql, type Sql } from "../common/sql";

/** Starts a value that SQL could not finish. JSON never holds a raw control character, so no data can forge it. */
export const UNFINISHED = "\u0002";

const MARK = raw("E'\\x02'");

/**
 * In place of a value's JSON, its text, for JavaScript to finish with `ValueForm.fromText`: a codec, an encrypted
 * value, or one that has to become an error with a path. NULL for NULL.
 */
export function unfinished(value: Sql): Sql {
  return sql`(${MARK} || to_json((${value})::text)::text || '}')`;
}
