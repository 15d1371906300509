import { literal, raw, sql, type Sql } from "../sql";
import { type ErrorMarker, errorMarkerText } from "../../../engine/read/marks";

const MARK = raw("E'\\x02'");

/**
 * In place of a value's JSON, its text, for JavaScript to finish with `ValueForm.fromText`: a codec, an encrypted
 * value, or one that has to become an error with a path. NULL for NULL.
 */
export function unfinished(value: Sql): Sql {
  return sql`(${MARK} || to_json((${value})::text)::text || '}')`;
}

export function errorMarkerSql(fault: ErrorMarker): Sql {
  return literal(errorMarkerText(fault));
}
