import { quoteName, quoteText } from "../../sql";
import type { Changes, TableChange } from "../../../../engine/migrate/diff/changes";
import { matchLinks } from "../../../../engine/migrate/diff/links";
import { nameWhileFilling, type DiffOptions } from "../../../../engine/migrate/diff/pair";
import { matchVariants } from "../../../../engine/migrate/diff/pair-enums";
import type { ColumnLayout, TableLayout } from "../../../../engine/migrate/layout/layout";
import { qualified, renamingCase, shown } from "../../../../engine/migrate/layout/text";
import { updating, type Step } from "./step";

// Steps that carry values to a new place inside their table.

/** Fills the new link columns of relations that now refer to another key of the same target. */
export function relinks(table: TableChange, { tablesBefore }: Changes): { columns: string[]; step: Step }[] {
  if (!table.before) return [];
  const { after } = table;
  return [...matchLinks(table.before, after)].flatMap(([link, old]) => {
    const target = tablesBefore.get(qualified(old.target));
    if (!target || qualified(target.after) !== qualified(link.target)) return [];
    const columns = link.columns.filter((name) =>
      table.columns.some((pair) => !pair.before && pair.after.name === name),
    );
    const joins = old.columns.flatMap((name, index) => {
      const [own, referred] = [nameWhileFilling(table, name), nameWhileFilling(target, old.references[index] ?? "")];
      return own === undefined || referred === undefined
        ? []
        : `source.${quoteName(own)} = target.${quoteName(referred)}`;
    });
    if (columns.length === 0 || joins.length < old.columns.length) return [];
    const sets = columns.map(
      (name) => `${quoteName(name)} = target.${quoteName(link.references[link.columns.indexOf(name)] ?? "")}`,
    );
    const step: Step = {
      phase: "relink",
      says: `Fill ${shown(after)} (${columns.join(", ")}) from the links that it had to ${shown(link.target)}`,
      sql: updating(after, [
        `UPDATE ${qualified(after)} AS source SET ${sets.join(", ")}`,
        `  FROM ${qualified(link.target)} AS target WHERE ${joins.join(" AND ")};`,
      ]),
      breaks: true,
    };
    return { columns, step };
  });
}

/** A text discriminator holds each variant's `is`. On an adopted column, a new one corrects the model and not the rows. */
export function variantSteps(
  table: TableLayout,
  before: ColumnLayout,
  after: ColumnLayout,
  options: DiffOptions,
): Step[] {
  if (!before.variants || !after.variants || before.adopted) return [];
  const renames = [...matchVariants(before.variants, after.variants, options)]
    .map(([next, old]) => ({ from: old.stored, to: next.stored }))
    .filter(({ from, to }) => from !== to);
  if (renames.length === 0) return [];
  const name = quoteName(after.name);
  const rows = `${name} IN (${renames.map(({ from }) => quoteText(from)).join(", ")})`;
  return [
    {
      phase: "variants",
      says: `Change ${renames.map(({ from, to }) => `${from} to ${to}`).join(" and ")} in ${shown(table, after.name)}`,
      sql: updating(table, [`UPDATE ${qualified(table)} SET ${name} = ${renamingCase(name, renames)} WHERE ${rows};`]),
      breaks: true,
    },
  ];
}
