// The statements that change stored rows.

import type { ColumnLayout, TableLayout } from "../../../../engine/migrate/layout/layout";
import type { OperationOf } from "../../../../engine/migrate/operations";
import { quoteName, quoteText } from "../../sql";
import { enclosed, failIf, qualified, renamingCase, updateBlock } from "../ddl";
import { inFamily, splitType } from "../types";

export function backfillSql({ table, column, backfill, failIfRounded }: OperationOf<"backfill">): string {
  const name = quoteName(column.name);
  const value = enclosed(backfill.sql);
  const rows = `${name} IS NULL${backfill.where === undefined ? "" : ` AND ${backfill.where}`}`;
  const changed = changedByAssignment(column);
  const guard =
    failIfRounded === undefined || changed === undefined
      ? []
      : failIf(
          `SELECT FROM (SELECT ${value} FROM ${qualified(table)} WHERE ${rows}) AS fill(value) WHERE ${changed}`,
          failIfRounded,
        );
  return updateBlock(table, [...guard, `UPDATE ${qualified(table)} SET ${name} = ${value} WHERE ${rows};`]);
}

/** A condition that is true if assigning `value` would silently round or cut it. Undefined if the type never does. */
function changedByAssignment({ type }: ColumnLayout): string | undefined {
  const parsed = splitType(type);
  if (parsed.array) return undefined;
  if (inFamily("text", parsed)) return parsed.modifiers.length > 0 ? `value::${type}::text <> value::text` : undefined;
  return inFamily("exact", parsed) || /^(time|date|interval)/.test(type) ? `value::${type} <> value` : undefined;
}

export function copyLinksSql({ table, target, join, copy }: OperationOf<"copyLinks">): string {
  const sets = copy.map(({ column, references }) => `${quoteName(column)} = target.${quoteName(references)}`);
  const joins = join.map(({ column, references }) => `source.${quoteName(column)} = target.${quoteName(references)}`);
  return updateBlock(table, [
    `UPDATE ${qualified(table)} AS source SET ${sets.join(", ")}`,
    `  FROM ${qualified(target)} AS target WHERE ${joins.join(" AND ")};`,
  ]);
}

export function replaceValuesSql({ table, column, renames }: OperationOf<"replaceValues">): string {
  const name = quoteName(column.name);
  const rows = `${name} IN (${renames.map(({ from }) => quoteText(from)).join(", ")})`;
  return updateBlock(table, [`UPDATE ${qualified(table)} SET ${name} = ${renamingCase(name, renames)} WHERE ${rows};`]);
}

export function renameJsonKeysSql({ table, column, renames, failure }: OperationOf<"renameJsonKeys">): string {
  const json = `stored.${quoteName(column.name)}::jsonb`;
  const oldKeys = renames.map(({ from }) => from);
  const newKeys = renames.map(({ to }) => to).filter((key) => !oldKeys.includes(key));
  const rows = `jsonb_typeof(${json}) = 'object' AND ${json} ?| ${textArray(oldKeys)}`;
  const guard = failIf(
    `SELECT FROM ${qualified(table)} AS stored WHERE ${rows} AND ${json} ?| ${textArray(newKeys)}`,
    failure,
  );
  const renamed = `SELECT jsonb_object_agg(${renamingCase("entry.key", renames)}, entry.value) FROM jsonb_each(${json}) AS entry`;
  return updateBlock(table, [...guard, updateJson(table, column, `(${renamed})`, rows)]);
}

export function renameJsonValuesSql({ table, column, key, renames }: OperationOf<"renameJsonValues">): string {
  const json = `stored.${quoteName(column.name)}::jsonb`;
  const value = `(${json} -> ${quoteText(key)})`;
  const asJson = renames.map(({ from, to }) => ({ from: JSON.stringify(from), to: JSON.stringify(to) }));
  const items = `SELECT jsonb_agg(${renamingCase("item.value", asJson)} ORDER BY item.ordinality) FROM jsonb_array_elements(${value}) WITH ORDINALITY AS item`;
  const renamed = `CASE jsonb_typeof(${value}) WHEN 'array' THEN (${items}) ELSE ${renamingCase(value, asJson)} END`;
  const rows = `${value} ?| ${textArray(renames.map(({ from }) => from))}`;
  return updateBlock(table, [updateJson(table, column, `jsonb_set(${json}, ${textArray([key])}, ${renamed})`, rows)]);
}

function updateJson(table: TableLayout, { name, type }: ColumnLayout, json: string, rows: string): string {
  return `UPDATE ${qualified(table)} AS stored SET ${quoteName(name)} = ${json}::${type}\n  WHERE ${rows};`;
}

function textArray(items: readonly string[]): string {
  return `ARRAY[${items.map(quoteText).join(", ")}]::text[]`;
}
