// Helpers for the text of migrations that need no quoting.

import type { ColumnLayout, TableLayout } from "../../engine/migrate/layout/layout";

/** Joins the statements that are given, one a line. */
export function lines(statements: readonly (string | false | undefined)[]): string {
  return statements.filter((each) => typeof each === "string").join("\n");
}

/** The tool that created an adopted table or column may have dropped it already. */
export function ifExists({ adopted }: TableLayout | ColumnLayout): string {
  return adopted ? "IF EXISTS " : "";
}

/** What a migration's summary says of a conversion that could be read in another way. */
export const CONVERSION_NOTES = {
  asUtc: "taking times as UTC",
  wrapsAsJson: "each value becoming a JSON string, number or boolean",
};
