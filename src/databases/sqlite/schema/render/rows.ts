// The statements that change stored rows, where SQLite has its own way.

import { displayName } from "../../../../engine/migrate/layout/layout";
import type { OperationOf } from "../../../../engine/migrate/operations";
import { lines } from "../../../common/ddl";
import { keyPath, qualified, renamingCase, rowsToFill } from "../../../portable/schema/ddl";
import { quoteName } from "../../../portable/sql";
import { enclosed } from "../../../portable/values/ddl";
import { quoteText } from "../../sql";
import { DOUBLE_DIGITS } from "../../values/column-types";
import { JSON_SYNTAX } from "./audit";
import { checkSql } from "./checks";
import { typeArguments } from "./conversion";

/** A column of SQLite takes any value, so the function gives the value the form that the field's type has. */
export function fillSql(operation: OperationOf<"backfill">): string {
  const { table, column, backfill, failIfRounded: message } = operation;
  const rows = rowsToFill(operation);
  // The model's SQL sees a wide decimal as a double. A plain copy can do without that.
  const value = /^\s*CAST\((`(?:[^`]|``)*`) AS NUMERIC\)\s*$/.exec(backfill.sql)?.[1] ?? enclosed(backfill.sql);
  const rounded = table.columns.filter(
    ({ name, type }) => type.startsWith("decimal_text") && value.includes(`CAST(${quoteName(name)} AS NUMERIC)`),
  );
  const args = `${value}, ${typeArguments(column)}`;
  const where = `${rows} AND NOT espalier_fits(${args})`;
  return lines([
    ...rounded.map(({ name }) =>
      checkSql({
        table,
        where: `${rows} AND length(trim(replace(${quoteName(name)}, '.', ''), '-0')) > ${DOUBLE_DIGITS}`,
        message: `The @backfill of ${displayName(table, column.name)} would round ${name}, since SQLite computes with ${DOUBLE_DIGITS} digits. Fill the field through Espalier.`,
      }),
    ),
    message !== undefined && checkSql({ table, where, message }),
    `UPDATE ${qualified(table)} SET ${quoteName(column.name)} = espalier_assign(${args}) WHERE ${rows};`,
  ]);
}

export function copyLinksSql({ table, target, join, copy }: OperationOf<"copyLinks">): string {
  const sets = copy.map(({ column, references }) => `${quoteName(column)} = target.${quoteName(references)}`);
  // The target comes first, since a foreign key compares by the collation of the target's column.
  const joins = join.map(({ column, references }) => `target.${quoteName(references)} = source.${quoteName(column)}`);
  return `UPDATE ${qualified(table)} AS source SET ${sets.join(", ")}\n  FROM ${qualified(target)} AS target WHERE ${joins.join(" AND ")};`;
}

export function renameJsonKeysSql({ table, column, renames, failure }: OperationOf<"renameJsonKeys">): string {
  const json = quoteName(column.name);
  const path = (key: string): string => keyPath(key, quoteText);
  const has = (key: string): string => JSON_SYNTAX.has(json, path(key));
  const oldKeys = renames.map(({ from }) => from);
  const newKeys = renames.map(({ to }) => to).filter((key) => !oldKeys.includes(key));
  const rows = `(${oldKeys.map(has).join(" OR ")})`;
  // json_set skips a path that is NULL.
  const sets = renames.map(({ from, to }) => `CASE WHEN ${has(from)} THEN ${path(to)} END, ${json} -> ${path(from)}`);
  const renamed = `json_set(json_remove(${json}, ${oldKeys.map(path).join(", ")}), ${sets.join(", ")})`;
  return lines([
    newKeys.length > 0 &&
      checkSql({ table, where: `${rows} AND (${newKeys.map(has).join(" OR ")})`, message: failure }),
    `UPDATE ${qualified(table)} SET ${json} = ${renamed}\n  WHERE ${rows};`,
  ]);
}

export function renameJsonValuesSql({ table, column, key, renames }: OperationOf<"renameJsonValues">): string {
  const [json, path] = [`stored.${quoteName(column.name)}`, keyPath(key, quoteText)];
  const asJson = renames.map(({ from, to }) => ({ from: JSON.stringify(from), to: JSON.stringify(to) }));
  const renamedAt = (place: string): string => renamingCase(`${json} -> ${place}`, asJson, quoteText);
  const items = `FROM json_each(${json}, ${path}) AS item`;
  const list = `(SELECT json_group_array(json(${renamedAt("item.fullkey")})) ${items})`;
  const value = `json(CASE json_type(${json}, ${path}) WHEN 'array' THEN ${list} ELSE ${renamedAt(path)} END)`;
  const rows = `EXISTS (SELECT 1 ${items} WHERE item.atom IN (${renames.map(({ from }) => quoteText(from)).join(", ")}))`;
  return `UPDATE ${qualified(table)} AS stored SET ${quoteName(column.name)} = json_set(${json}, ${path}, ${value})\n  WHERE ${rows};`;
}

export function replaceValuesSql({ table, column, renames }: OperationOf<"replaceValues">): string {
  const name = quoteName(column.name);
  const rows = `${name} IN (${renames.map(({ from }) => quoteText(from)).join(", ")})`;
  return `UPDATE ${qualified(table)} SET ${name} = ${renamingCase(name, renames, quoteText)} WHERE ${rows};`;
}
