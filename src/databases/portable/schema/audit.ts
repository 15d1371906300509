// The audit log's format, and the statements that change its records along with their table.
//
// | Column              | Holds                                                                                  |
// | ------------------- | -------------------------------------------------------------------------------------- |
// | id                  | a number that grows with each record                                                   |
// | format              | `AUDIT_FORMAT`                                                                         |
// | table_name          | the table's name, after its schema and a dot if the model names one                    |
// | row_key             | the database's own JSON array of the key's recorded texts                              |
// | at                  | the time in UTC, as `2026-01-02 03:04:05.678`                                          |
// | action              | CREATE, UPDATE or DELETE                                                               |
// | actor, request_id   | what the session gave, or null                                                         |
// | before, after       | null, or a JSON object of recorded texts by column. An update has only those it changed |
//
// A recorded text is that of the stored value: bytes are `\x` and lower-case hex, and a float has all its digits. A
// secret is recorded as `true`, or as null if it has no value.

import type { QualifiedName } from "../../../core/model/model";
import type { ScalarFamily } from "../../../core/scalars/scalar";
import { isInvalidText } from "../../../core/values/unreadable";
import { displayName } from "../../../engine/migrate/layout/layout";
import type { DriverValue } from "../sql";
import type { ValueSql } from "../values/values";
import { keyPath, type QuoteText } from "./ddl";

export const AUDIT_LOG = "espalier_audit_log";
export const AUDIT_FORMAT = "1";

/** The functions take and give SQL. */
export interface JsonSyntax {
  readonly quoteText: QuoteText;
  /** Whether there is a value at the path, even JSON's null. */
  has(json: string, path: string): string;
  /** The value at the path, in a form that JSON_SET stores unchanged. */
  valueAt(json: string, path: string): string;
  /** The string at the path, or NULL for JSON's null. */
  textAt(json: string, path: string): string;
  /** JSON's true, as an argument of JSON_SET. */
  readonly true: string;
}

export function recordsOf(table: QualifiedName, { quoteText }: JsonSyntax): string {
  return `table_name = ${quoteText(displayName(table))}`;
}

/** `change` gives the new `before` or `after` of a record, where that side has the column. */
export function rewriteRecords(
  table: QualifiedName,
  column: string,
  json: JsonSyntax,
  change: (side: string, path: string) => string,
): string {
  const path = keyPath(column, json.quoteText);
  const sides = ["`before`", "`after`"];
  const sets = sides.map(
    (side) => `  ${side} = CASE WHEN ${json.has(side, path)} THEN ${change(side, path)} ELSE ${side} END`,
  );
  const rows = `${recordsOf(table, json)} AND (${sides.map((side) => json.has(side, path)).join(" OR ")})`;
  return `UPDATE ${AUDIT_LOG} SET\n${sets.join(",\n")}\n  WHERE ${rows};`;
}

export function moveHistory(from: QualifiedName, to: QualifiedName, json: JsonSyntax): string {
  return `UPDATE ${AUDIT_LOG} SET ${recordsOf(to, json)} WHERE ${recordsOf(from, json)};`;
}

export function forgetTable(table: QualifiedName, json: JsonSyntax): string {
  return `DELETE FROM ${AUDIT_LOG} WHERE ${recordsOf(table, json)};`;
}

export function forgetColumn(table: QualifiedName, column: string, json: JsonSyntax): string {
  return rewriteRecords(table, column, json, (side, path) => `JSON_REMOVE(${side}, ${path})`);
}

export function renameInHistory(table: QualifiedName, from: string, to: string, json: JsonSyntax): string {
  const newPath = keyPath(to, json.quoteText);
  const rename = (side: string, path: string): string =>
    `JSON_SET(JSON_REMOVE(${side}, ${path}), ${newPath}, ${json.valueAt(side, path)})`;
  return rewriteRecords(table, from, json, rename);
}

export function maskInHistory(table: QualifiedName, column: string, json: JsonSyntax): string {
  const mask = (side: string, path: string): string =>
    `CASE WHEN ${json.textAt(side, path)} IS NULL THEN ${side} ELSE JSON_SET(${side}, ${path}, ${json.true}) END`;
  return rewriteRecords(table, column, json, mask);
}

/** The cells that a recorded text may stand for, the likeliest first. Only the column's type can tell which it is. */
export function recordedCells(text: string, family: ScalarFamily | "enum"): NonNullable<DriverValue>[] {
  if ((family === "bytes" || family === "uuid") && /^\\x[0-9a-f]*$/.test(text))
    return [Buffer.from(text.slice(2), "hex")];
  if (/^-?\d{1,20}$/.test(text)) return [text, BigInt(text), Number(text)];
  return /^-?\d+(\.\d*)?(e[+-]?\d+)?$/i.test(text) ? [text, Number(text)] : [text];
}

/** The canonical text of the first cell that is valid for the field, or else the recorded text as it is. */
export function firstValidText(value: ValueSql, cells: readonly DriverValue[], recorded: string): string | null {
  for (const cell of cells) {
    const text = value.text(cell);
    if (text === null || !isInvalidText(text)) return text;
  }
  return recorded;
}
