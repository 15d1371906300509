// Tells the user what a migration keeps even though the model no longer maps it.

import {
  displayName,
  IDEMPOTENCY_MODEL_NAME,
  MESSAGES_MODEL_NAME,
  type ColumnLayout,
  type TableLayout,
} from "../layout/layout";
import type { Changes } from "./changes";
import type { DiffOptions, Pair } from "./match";
import { matchVariants } from "./pair-enums";

/** A note for each unmapped table and column. With `onlyNew`, only for those that this change leaves unmapped. */
export function keptNotes({ tables, options }: Changes, onlyNew = false): string[] {
  const note = (kind: string, name: string, modelName: string, part: string): string =>
    `The ${kind} ${name} is kept, though no ${part} maps it. If you renamed it, give the new ${part} ` +
    `@renamed(from: "${modelName.replace(/.*\./, "")}"); to drop it, run "espalier migrate new --drop ${name}".`;
  return tables.flatMap(({ before, after: table, columns }) => {
    if (table.readOnly) return [];
    if (table.unmapped) {
      if (onlyNew && before?.unmapped) return [];
      if (table.modelName === IDEMPOTENCY_MODEL_NAME)
        return keptOwnTable(displayName(table), "the model has no @idempotency");
      if (table.modelName === MESSAGES_MODEL_NAME)
        return keptOwnTable(displayName(table), "the model has no subscription of its own");
      if (table.modelName.includes(" per ")) return keptOwnTable(displayName(table), "no @sequence counts in it");
      const part = table.modelName.includes(".") ? "field" : "type";
      return note("table", displayName(table), table.modelName, part);
    }
    const ofColumns = columns
      .filter((pair) => pair.after.unmapped && !(onlyNew && pair.before?.unmapped))
      .map(({ after }) => note("column", displayName(table, after.name), after.modelName, "field"));
    return [...ofColumns, ...columns.flatMap((column) => removedVariants(table, column, options))];
  });
}

function keptOwnTable(name: string, cause: string): string {
  return `The table ${name} is kept, though ${cause}. To drop it, run "espalier migrate new --drop ${name}".`;
}

function removedVariants(table: TableLayout, { before, after }: Pair<ColumnLayout>, options: DiffOptions): string[] {
  const isCounter = table.onCreate !== undefined;
  if (isCounter || !before?.variants || !after.variants) return [];
  const continued = new Set(matchVariants(before.variants, after.variants, options).values());
  return before.variants
    .filter((variant) => !continued.has(variant))
    .map(
      ({ stored, modelName }) =>
        `The rows of ${displayName(table)} whose ${after.name} is "${stored}" are kept, and reading one is an error now that ` +
        `${modelName} is gone. Delete them, or give them another variant.`,
    );
}
