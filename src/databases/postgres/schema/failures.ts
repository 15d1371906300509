// Explains why a statement of a migration failed.

import { DatabaseError } from "pg";
import { EspalierError, messageOf } from "../../../core/common/errors";

const ALREADY_EXISTS = 'If it is there from before Espalier, "espalier pull" takes it into the migrations.';
export const BUSY = "Another session holds a table that this needs. Try again when it has finished.";
const HAS_DEPENDENTS = "Drop what depends on it before this step, and create that again after.";

const HINTS_BY_SQLSTATE: Readonly<Record<string, string>> = {
  "23502": "Give the field @backfill(sql: ...) or a @default to fill the rows that exist, or leave it optional.",
  "23503":
    "Some rows refer to rows that do not exist. If you renamed their type, give it @renamed; else fix those links first.",
  "23505": "Some rows share a value that is to be unique. Fix them first.",
  "23514": "Some rows fail the check. Fix them first; a required field of a variant can have @backfill.",
  "2BP01": HAS_DEPENDENTS,
  "25001": 'Put that statement in a file of its own, with the line "-- espalier:no-transaction".',
  "40P01": BUSY,
  "42501": "Migrate as a role that owns the tables and may create schemas.",
  "42701": ALREADY_EXISTS,
  "42P07": ALREADY_EXISTS,
  "55P03": BUSY,
  "55P04": "Put the statements that use the new value in a later file.",
};

export function explainFailure(error: unknown): string {
  const cause = databaseErrorOf(error);
  if (!cause) return messageOf(error);
  // A view or a trigger that blocks a change of type is reported only as "feature not supported".
  const blocksTypeChange = cause.code === "0A000" && cause.routine?.match(/Remember|AlterColumnType/);
  const hint = blocksTypeChange ? HAS_DEPENDENTS : HINTS_BY_SQLSTATE[cause.code ?? ""];
  // This detail would print the whole row, including its secrets.
  const detail = cause.detail?.startsWith("Failing row") ? undefined : cause.detail;
  return [cause.message, detail, hint ?? cause.hint].filter((part) => part !== undefined).join("\n  ");
}

/** A session wraps a deadlock or a timeout in an error with a code of Espalier's. */
export function databaseErrorOf(error: unknown): DatabaseError | undefined {
  const cause = error instanceof EspalierError ? error.cause : error;
  return cause instanceof DatabaseError ? cause : undefined;
}
