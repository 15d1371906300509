// Recognizes the errors with which a type rejects the text of a value. They have no code of their own, and their words
// depend on `lc_messages`.

import type { DatabaseError } from "pg";

/** A data exception; a syntax error, as ltree and hstore report; or an internal error, as PostGIS reports. */
const CODES = /^(22...|42601|XX000)$/;

/** The functions and the source files that parse the types which a `String` field can hold in their text form. */
const PARSERS = /range|network|macaddr|bit_in|tsvector|tsquery|prssyntax|ltree|lsn|^record_in$/;
const PARSER_FILES = /^(hstore_io|(cube|seg)(scan|parse)|isn|geo_ops|(half|sparse)vec|vector|lwgeom_pg|\w+_typmod)\./;

export function isRejectedText(error: DatabaseError): boolean {
  const { code = "", routine = "", file = "" } = error;
  if (!CODES.test(code)) return false;
  // PostgreSQL 13 does not say that the number was in a parameter, but it names the type, in any language.
  if (routine.startsWith("float8in") && /\b(point|lseg|box|path|polygon|line|circle)\b/.test(error.message))
    return true;
  // Any other data exception in a parameter is about a cursor or a filter, which has a message of its own.
  return PARSERS.test(routine) || PARSER_FILES.test(file) || (!code.startsWith("22") && isAboutParameter(error));
}

/** Since PostgreSQL 14, the context of an error in a parameter ends with its quoted value, in every language. */
export function isAboutParameter({ where = "" }: DatabaseError): boolean {
  return where.endsWith("'") && where.includes(" = '");
}
