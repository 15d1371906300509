// The calls of the functions in ../convert.ts. Migration files hold them, so their arguments are a stored format.

import { displayName, type ColumnLayout } from "../../../../engine/migrate/layout/layout";
import type { ColumnConversion, OnColumnType } from "../../../../engine/migrate/operations";
import { quoteName } from "../../../portable/sql";
import { quoteText } from "../../sql";
import { checkSql } from "./checks";

/** An enum's column has no scalar. */
export function typeArguments({ scalar = "enum", type }: ColumnLayout): string {
  return `${quoteText(scalar)}, ${quoteText(type)}`;
}

export function conversionArguments({ before, after }: OnColumnType, conversion?: ColumnConversion): string {
  const values = conversion?.enumValues?.map(({ from, to }) => [from, to]);
  const mapping = values ? `, ${quoteText(JSON.stringify(values))}` : "";
  return `${typeArguments(before)}, ${typeArguments(after)}${mapping}`;
}

/** The expression for the column's new values, and the check that it keeps each old one. */
export function columnConversion(
  change: OnColumnType,
  conversion?: ColumnConversion,
): { using: string; check: string } {
  const { table, before, after } = change;
  const name = quoteName(after.name);
  const using = `espalier_convert(${name}, ${conversionArguments(change, conversion)})`;
  // Text that is not valid UTF-8 would change on its way to the function.
  const where = `${name} IS NOT NULL AND (espalier_echo(${name}) <> ${name} COLLATE BINARY OR ${using} IS NULL)`;
  const start = `Cannot change ${displayName(table, after.name)}${before.type === after.type ? "" : ` to ${after.type}`}: the value `;
  const end = ` ${conversion?.rejection ?? "would not be kept exactly"}. Change such rows first, or keep the field as it was.`;
  const value = `quote(substr(${name}, 1, 80))`;
  return {
    using,
    check: checkSql({ table, where, message: "" }, `${quoteText(start)} || ${value} || ${quoteText(end)}`),
  };
}
