// Helpers for the text of migrations. It is written to files, so it is built as strings, with every name and value quoted.

import type { QualifiedName } from "../../../core/model/model";
import { type OperationOf, type Rename } from "../../../engine/migrate/operations";
import type { ForeignKeyLayout } from "../../../engine/migrate/layout/layout";
import { quoteName } from "../sql";

export type QuoteText = (text: string) => string;

const ON_DELETE = { RESTRICT: "", CASCADE: " ON DELETE CASCADE", SET_NULL: " ON DELETE SET NULL" };

export function foreignKeyActions({ onDelete, onCreate }: ForeignKeyLayout): string {
  return ON_DELETE[onDelete] + ON_DELETE[onCreate?.onUpdate ?? "RESTRICT"].replace("DELETE", "UPDATE");
}

export function qualified({ schema, name }: QualifiedName): string {
  return (schema === undefined ? "" : `${quoteName(schema)}.`) + quoteName(name);
}

export function nameList(names: readonly string[]): string {
  return names.map(quoteName).join(", ");
}

/** An expression for the new name of `value`, or else for `otherwise`. */
export function renamingCase(value: string, renames: readonly Rename[], quote: QuoteText, otherwise = value): string {
  if (renames.length === 0) return otherwise;
  const cases = renames.map(({ from, to }) => `WHEN ${quote(from)} THEN ${quote(to)}`);
  return `CASE ${value} ${cases.join(" ")} ELSE ${otherwise} END`;
}

/** The JSON path of an object's key. */
export function keyPath(key: string, quote: QuoteText): string {
  return quote(`$.${JSON.stringify(key)}`);
}

/** The condition that selects the rows to fill. */
export function rowsToFill({ column, backfill }: OperationOf<"backfill">): string {
  return `${quoteName(column.name)} IS NULL${backfill.where === undefined ? "" : ` AND ${backfill.where}`}`;
}
