import { literal, raw, sql, type Sql } from "../sql";
import { type ErrorMarker, errorMarkerText } from "../../../engine/read/markers";

const UNFINISHED_TAG = raw("E'\\x02'");

/**
 * Gives a value's text in place of its JSON, for JavaScript to finish with `ValueForm.fromText`. This is for a value
 * that has a codec, is encrypted, or has to become an error with a path. NULL stays NULL.
 */
export function unfinished(value: Sql): Sql {
  return sql`(${UNFINISHED_TAG} || to_json((${value})::text)::text || '}')`;
}

export function errorMarkerSql(marker: ErrorMarker): Sql {
  return literal(errorMarkerText(marker));
}
