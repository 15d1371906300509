import { DatabaseError } from "pg";
import { EspalierError, messageOf } from "../../../../core/common/errors";

const EXISTS = 'If it is there from before Espalier, "espalier pull" takes it into the migrations.';
const FILL = "Give the field @backfill(sql: ...) or a @default to fill the rows that exist, or leave it optional.";
const BUSY = "Another session holds a table that this needs. Try again when it has finished.";

const HINTS: Readonly<Record<string, string>> = {
  "23502": FILL,
  "23503":
    "Some rows refer to rows that do not exist. If you renamed their type, give it @renamed; else fix those links first.",
  "23505": "Some rows share a value that is to be unique. Fix them first.",
  "23514": "Some rows fail the check. Fix them first; a required field of a variant can have @backfill.",
  "2BP01": "Drop what depends on it before this step, and create that again after.",
  "25001": 'Put that statement in a file of its own, with the line "-- espalier:no-transaction".',
  "40P01": BUSY,
  "42501": "Migrate as a role that owns the tables and may create schemas.",
  "42701": EXISTS,
  "42P07": EXISTS,
  "55P03": BUSY,
  "55P04": "Put the statements that use the new value in a later file.",
};

/** What PostgreSQL said of a failed step, and the hint where its kind has one. */
export function explainFailure(error: unknown): string {
  const cause = error instanceof EspalierError && error.cause instanceof DatabaseError ? error.cause : error;
  if (!(cause instanceof DatabaseError)) return messageOf(cause);
  const inTheWay = cause.code === "0A000" && cause.routine?.match(/Remember|AlterColumnType/);
  const hint = inTheWay ? HINTS["2BP01"] : HINTS[cause.code ?? ""];
  // The detail of a failing row would print all of it, secrets too.
  const detail = cause.detail?.startsWith("Failing row") ? undefined : cause.detail;
  return [cause.message, detail, hint ?? cause.hint].filter((part) => part !== undefined).join("\n  ");
}
