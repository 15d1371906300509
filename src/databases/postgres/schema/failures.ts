// Explains why a statement of a migration failed.

import { DatabaseError } from "pg";
import { EspalierError, messageOf } from "../../../core/common/errors";
import { HINTS } from "../../common/migration-hints";

const HINTS_BY_SQLSTATE: Readonly<Record<string, string>> = {
  "23502": HINTS.required,
  "23503": HINTS.link,
  "23505": HINTS.unique,
  "23514": HINTS.check,
  "2BP01": HINTS.dependents,
  "25001": HINTS.needsNoTransaction,
  "40P01": HINTS.busy,
  "42501": "Migrate as a role that owns the tables and may create schemas.",
  "42701": HINTS.exists,
  "42P07": HINTS.exists,
  "55P03": HINTS.busy,
  "55P04": "Put the statements that use the new value in a later file.",
};

export function explainFailure(error: unknown): string {
  const cause = databaseErrorOf(error);
  if (!cause) return messageOf(error);
  // A view or a trigger that blocks a change of type is reported only as "feature not supported".
  const blocksTypeChange = cause.code === "0A000" && cause.routine?.match(/Remember|AlterColumnType/);
  const hint = blocksTypeChange ? HINTS.dependents : HINTS_BY_SQLSTATE[cause.code ?? ""];
  // This detail would print the whole row, including its secrets.
  const detail = cause.detail?.startsWith("Failing row") ? undefined : cause.detail;
  return [cause.message, detail, hint ?? cause.hint].filter((part) => part !== undefined).join("\n  ");
}

/** A session wraps a deadlock or a timeout in an error with a code of Espalier's. */
export function databaseErrorOf(error: unknown): DatabaseError | undefined {
  const cause = error instanceof EspalierError ? error.cause : error;
  return cause instanceof DatabaseError ? cause : undefined;
}
