import { quoteName, quoteText } from "../../sql";
import { match } from "../../../../engine/migrate/diff/match";
import type { TablePair } from "../../../../engine/migrate/diff/pair";
import { pairValues } from "../../../../engine/migrate/diff/pair-enums";
import type { EnumChanges } from "../../../../engine/migrate/diff/retype";
import type { ColumnLayout, Extra, Modelled, TableLayout } from "../../../../engine/migrate/layout/layout";
import { doBlock, qualified, renamingCase, shown } from "../../../../engine/migrate/layout/text";
import { failIf, updating, type Rename, type Step } from "./step";

function renamesOf(pairs: Iterable<readonly [Modelled, Modelled]>): Rename[] {
  return [...pairs]
    .map(([from, to]) => ({ from: from.modelName, to: to.modelName }))
    .filter(({ from, to }) => from !== to);
}

function textArray(items: readonly string[]): string {
  return `ARRAY[${items.map(quoteText).join(", ")}]::text[]`;
}

/** An `@extra` field is kept under its name, and an enum's value there as its name, so renames change every row. */
export function extraSteps(table: TableLayout, before: ColumnLayout, after: ColumnLayout, enums: EnumChanges): Step[] {
  if (!before.extras || !after.extras) return [];
  const matches = match(before.extras, after.extras, {
    physical: () => undefined,
    undoRenames: enums.options.following,
  });
  const keys = renamesOf([...matches].map(([next, old]) => [old, next]));
  const changes = [
    ...(keys.length > 0 ? [renameKeys(table, after, keys)] : []),
    ...[...matches].flatMap(([next, old]) => renameValues(table, after, next, valueRenames(old, next, enums))),
  ];
  return changes.map(({ says, sql }) => {
    if (!after.secret) return { phase: "backfill", says, sql, breaks: true };
    const refusal = `SQL cannot rename anything inside the encrypted ${shown(table, after.name)}. Add a new field, and copy the values through Espalier.`;
    const guard = failIf(`SELECT FROM ${qualified(table)} WHERE ${quoteName(after.name)} IS NOT NULL`, refusal);
    return { phase: "backfill", says, sql: doBlock(guard), refusal };
  });
}

function renameKeys(table: TableLayout, column: ColumnLayout, renames: readonly Rename[]): Pick<Step, "says" | "sql"> {
  const subject = shown(table, column.name);
  const json = `stored.${quoteName(column.name)}::jsonb`;
  const holders = `jsonb_typeof(${json}) = 'object' AND ${json} ?| ${textArray(renames.map(({ from }) => from))}`;
  const taken = renames.map(({ to }) => to).filter((name) => !renames.some(({ from }) => from === name));
  const clash = failIf(
    `SELECT FROM ${qualified(table)} AS stored WHERE ${holders} AND ${json} ?| ${textArray(taken)}`,
    `A row of ${subject} has both the old key and the new one. Remove one of them first.`,
  );
  const moved = `SELECT jsonb_object_agg(${renamingCase("entry.key", renames)}, entry.value) FROM jsonb_each(${json}) AS entry`;
  return {
    says: `Rename ${renames.map(({ from, to }) => `the key ${from} to ${to}`).join(" and ")} inside ${subject}`,
    sql: updating(table, [...clash, update(table, column, `(${moved})`, holders)]),
  };
}

function valueRenames(before: Extra, after: Extra, { pairs, options }: EnumChanges): Rename[] {
  const pair = pairs.find((each) => each.after.modelName === after.enum);
  return pair?.before && pair.before.modelName === before.enum
    ? renamesOf(pairValues(pair.before, pair.after, options))
    : [];
}

function renameValues(
  table: TableLayout,
  column: ColumnLayout,
  { modelName: key }: Extra,
  renames: readonly Rename[],
): Pick<Step, "says" | "sql">[] {
  if (renames.length === 0) return [];
  const json = `stored.${quoteName(column.name)}::jsonb`;
  const value = `(${json} -> ${quoteText(key)})`;
  const asJson = renames.map(({ from, to }) => ({ from: JSON.stringify(from), to: JSON.stringify(to) }));
  const items = `SELECT jsonb_agg(${renamingCase("item.value", asJson)} ORDER BY item.ordinality) FROM jsonb_array_elements(${value}) WITH ORDINALITY AS item`;
  const renamed = `CASE jsonb_typeof(${value}) WHEN 'array' THEN (${items}) ELSE ${renamingCase(value, asJson)} END`;
  const holders = `${value} ?| ${textArray(renames.map(({ from }) => from))}`;
  return [
    {
      says: `Rename ${renames.map(({ from, to }) => `${from} to ${to}`).join(" and ")} under the key ${key} of ${shown(table, column.name)}`,
      sql: updating(table, [update(table, column, `jsonb_set(${json}, ${textArray([key])}, ${renamed})`, holders)]),
    },
  ];
}

function update(table: TableLayout, { name, type }: ColumnLayout, json: string, rows: string): string {
  return `UPDATE ${qualified(table)} AS stored SET ${quoteName(name)} = ${json}::${type}\n  WHERE ${rows};`;
}

/** For a new column whose field was an `@extra`: its values are not moved unasked, since the column may not hold them. */
export function leftInJson({ columns }: TablePair, { modelName, fills }: ColumnLayout): string | undefined {
  const holder = columns.find(({ before }) => before?.extras?.some((extra) => extra.modelName === modelName))?.after;
  if (!holder || fills) return undefined;
  return `Its values stay inside ${holder.name}. To copy them, give the field @backfill with {${holder.modelName}} ->> '${modelName}'.`;
}
