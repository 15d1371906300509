import type { Changes } from "./diff/changes";
import type { DiffOptions, Pair } from "./diff/pair";
import { matchVariants } from "./diff/pair-enums";
import type { ColumnLayout, Layout, TableLayout } from "./layout/layout";
import { shown } from "./layout/text";

/** What `--drop` can name. */
export function unmappedNames({ tables }: Layout): string[] {
  return tables
    .filter(({ readOnly }) => !readOnly)
    .flatMap((table) => [
      ...(table.unmapped ? [shown(table)] : []),
      ...table.columns.filter(({ unmapped }) => unmapped).map(({ name }) => shown(table, name)),
    ]);
}

/** A sentence for each table and column that no entity or field maps. With `onlyNew`, for those that one just did. */
export function keptNotes({ tables, enums }: Changes, onlyNew = false): string[] {
  const note = (kind: string, name: string, modelName: string, part: string): string =>
    `The ${kind} ${name} is kept, though no ${part} maps it. If you renamed it, give the new ${part} ` +
    `@renamed(from: "${modelName.replace(/.*\./, "")}"); to drop it, run "espalier migrate new --drop ${name}".`;
  return tables.flatMap(({ before, after: table, columns }) => {
    if (table.readOnly) return [];
    if (table.unmapped) {
      const part = table.modelName.includes(".") ? "field" : "type";
      return onlyNew && before?.unmapped ? [] : note("table", shown(table), table.modelName, part);
    }
    const ofColumns = columns
      .filter((pair) => pair.after.unmapped && !(onlyNew && pair.before?.unmapped))
      .map(({ after }) => note("column", shown(table, after.name), after.modelName, "field"));
    return [...ofColumns, ...columns.flatMap((column) => removedVariants(table, column, enums.options))];
  });
}

function removedVariants(table: TableLayout, { before, after }: Pair<ColumnLayout>, options: DiffOptions): string[] {
  if (!before?.variants || !after.variants) return [];
  const continued = new Set(matchVariants(before.variants, after.variants, options).values());
  return before.variants
    .filter((variant) => !continued.has(variant))
    .map(
      ({ stored, modelName }) =>
        `The rows of ${shown(table)} whose ${after.name} is "${stored}" are kept, and reading one is an error now that ` +
        `${modelName} is gone. Delete them, or give them another variant.`,
    );
}

/** Names and SQL may hold line breaks, which would end a comment or a list's item. */
export function oneLine(text: string): string {
  return text.replace(/\s*[\r\n]\s*/g, " ");
}

/** A paragraph with a list, or none if there are no items. */
export function bulleted(title: string, items: readonly string[]): string[] {
  return items.length === 0 ? [] : [[title, ...items.map((item) => `  - ${oneLine(item)}`)].join("\n")];
}
