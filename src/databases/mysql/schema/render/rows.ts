// The statements that change stored rows and audit records, where MySQL needs its own.

import type { ColumnLayout, TableLayout } from "../../../../engine/migrate/layout/layout";
import type { OperationOf } from "../../../../engine/migrate/operations";
import { AUDIT_LOG, recordsOf, rewriteRecords, type JsonSyntax } from "../../../portable/schema/audit";
import { keyPath, qualified, renamingCase } from "../../../portable/schema/ddl";
import { quoteName } from "../../../portable/sql";
import { quoteText } from "../../sql";
import { MARKS } from "../marks";
import { asText, bytesOf, columnCast, recordedText, recordedValue, unquoted } from "./casts";
import { rowNumbersSql } from "../../../common/numbering";

export const JSON_SYNTAX: JsonSyntax = {
  quoteText,
  has: (json, path) => `JSON_CONTAINS_PATH(${json}, 'one', ${path})`,
  valueAt: (json, path) => `JSON_EXTRACT(${json}, ${path})`,
  textAt: (json, path) =>
    `IF(${asText(`JSON_EXTRACT(${json}, ${path})`)} = 'null', NULL, ${unquoted(`JSON_EXTRACT(${json}, ${path})`)})`,
  true: "JSON_EXTRACT('true', '$')",
};

export function updateSql(table: TableLayout, assignments: string, rows?: string): string {
  return `UPDATE ${qualified(table)} SET ${assignments} ${MARKS.keepTimestamps}${rows ? `\n  WHERE ${rows}` : ""};`;
}

export function copyLinksSql({ table, target, join, copy }: OperationOf<"copyLinks">): string {
  const own = (column: string): string => `${quoteName(table.name)}.${quoteName(column)}`;
  const sets = copy.map(({ column, references }) => `${own(column)} = espalier_target.${quoteName(references)}`);
  const joins = join.map(({ column, references }) => `${own(column)} = espalier_target.${quoteName(references)}`);
  const tables = `${qualified(table)} JOIN ${qualified(target)} AS espalier_target ON ${joins.join(" AND ")}`;
  return `UPDATE ${tables}\n  SET ${sets.join(", ")} ${MARKS.keepTimestamps};`;
}

export function numberRowsSql(operation: OperationOf<"numberRows">): string {
  const { table, column } = operation;
  const { source, matches, value } = rowNumbersSql(operation, { quoteName, qualified });
  const target = `${quoteName(table.name)}.${quoteName(column.name)}`;
  return `UPDATE ${qualified(table)} JOIN ${source}\n  ON ${matches}\n  SET ${target} = ${value} ${MARKS.keepTimestamps};`;
}

const NUMBER_MARK = "espalier-number-7f3a9c:";
const NEXT_NUMBER = String.raw`\G((?:"(?:[^"\\]++|\\.)*+"|[^"0-9-]++)*+)([0-9-][0-9.eE+-]*+)`;

/** MySQL's JSON functions round numbers, so there each number is a string while `change` works on the value. */
function keepingNumbers(column: ColumnLayout, change: (json: string) => string): string {
  const onMysql = (value: string, pattern: string, replacement: string): string =>
    `/*!80000 REGEXP_REPLACE( */ ${value} /*!80000 , ${quoteText(pattern)}, ${quoteText(replacement)}) */`;
  const quoted = onMysql(asText(quoteName(column.name)), NEXT_NUMBER, `$1"${NUMBER_MARK}$2"`);
  return onMysql(asText(change(quoted)), `"${NUMBER_MARK}([^"]+)"`, "$1");
}

/** Whether the JSON has one of the keys. */
export function hasAnyKey(json: string, keys: readonly string[]): string {
  if (keys.length === 0) return "FALSE";
  const paths = keys.map((key) => keyPath(key, quoteText)).join(", ");
  return `IF(JSON_VALID(${json}), JSON_CONTAINS_PATH(${json}, 'one', ${paths}), FALSE)`;
}

/** Each key moves in a statement of its own, and by way of a temporary name, since two keys may swap their names. */
export function renameJsonKeysSql({ table, column, renames }: OperationOf<"renameJsonKeys">): string[] {
  const name = quoteName(column.name);
  const isBlocked = (key: string): boolean => renames.some(({ from }) => from === key);
  const moves = [
    ...renames.map(({ from, to }) => ({ from, to: isBlocked(to) ? `espalier renaming ${to}` : to })),
    ...renames.flatMap(({ to }) => (isBlocked(to) ? { from: `espalier renaming ${to}`, to } : [])),
  ];
  return moves.map(({ from, to }) => {
    const [oldPath, newPath] = [keyPath(from, quoteText), keyPath(to, quoteText)];
    const moved = keepingNumbers(
      column,
      (json) => `JSON_SET(JSON_REMOVE(${json}, ${oldPath}), ${newPath}, JSON_EXTRACT(${json}, ${oldPath}))`,
    );
    return updateSql(table, `${name} = ${moved}`, hasAnyKey(name, [from]));
  });
}

/** The values are GraphQL names, so they need no escapes, and are found in the text by their quotes. */
export function renameJsonValuesSql({ table, column, key, renames }: OperationOf<"renameJsonValues">): string {
  const name = quoteName(column.name);
  const path = keyPath(key, quoteText);
  const value = asText(`JSON_EXTRACT(${name}, ${path})`);
  const replacements = [
    ...renames.map(({ from, to }) => [`"${from}"`, `"${to} renamed"`]),
    ...renames.map(({ to }) => [`"${to} renamed"`, `"${to}"`]),
  ];
  const renamed = (text: string): string =>
    replacements.reduce((inner, pair) => `REPLACE(${inner}, ${pair.map(quoteText).join(", ")})`, text);
  const changed = keepingNumbers(
    column,
    (json) => `JSON_SET(${json}, ${path}, JSON_EXTRACT(${renamed(asText(`JSON_EXTRACT(${json}, ${path})`))}, '$'))`,
  );
  const rows = `IF(JSON_VALID(${name}), ${bytesOf(value)} <> ${bytesOf(renamed(value))}, FALSE)`;
  return updateSql(table, `${name} = ${changed}`, rows);
}

export function replaceValuesSql({ table, column, renames }: OperationOf<"replaceValues">): string {
  const name = quoteName(column.name);
  const rows = `${bytesOf(name)} IN (${renames.map(({ from }) => quoteText(from)).join(", ")})`;
  return updateSql(table, `${name} = ${renamingCase(bytesOf(name), renames, quoteText, name)}`, rows);
}

/** A recorded value that the new type cannot hold keeps its old text. IGNORE lets the casts try it. */
export function convertHistorySql(operation: OperationOf<"convertHistory">): string[] {
  const { table, before, after, conversion, keyIndex } = operation;
  const { convert, isLossy } = columnCast(before, after, conversion);
  const converted = (json: string, path: string): string => {
    const text = JSON_SYNTAX.textAt(json, path);
    const value = recordedValue(before, text);
    const changed = `JSON_SET(${json}, ${path}, REPLACE(${recordedText(after, convert(value))}, '', ''))`;
    return `IF(${text} IS NULL OR ${isLossy(value)}, ${json}, ${changed})`;
  };
  const statements = [rewriteRecords(table, after.name, JSON_SYNTAX, converted)];
  if (keyIndex !== undefined) {
    const key = converted("row_key", `'$[${keyIndex}]'`);
    statements.push(`UPDATE ${AUDIT_LOG} SET row_key = ${key} WHERE ${recordsOf(table, JSON_SYNTAX)};`);
  }
  return statements.map((statement) => statement.replace(/^UPDATE/, "UPDATE IGNORE"));
}

/** The records of deleted rows get a key that no row can have, since their old key may now be another row's. */
export function rekeyHistorySql({ from, to }: OperationOf<"rekeyHistory">, table: TableLayout): string {
  const keyOf = (names: readonly string[]): string => {
    const columns = names.flatMap((name) => table.columns.filter((column) => column.name === name));
    return asText(`JSON_ARRAY(${columns.map((column) => recordedText(column, quoteName(column.name))).join(", ")})`);
  };
  // The keys are joined by their hashes, which a temporary table can index. DISTINCT makes the server build that table.
  const hash = (key: string): string => `UNHEX(SHA2(${key}, 256))`;
  const moved = `SELECT DISTINCT ${from ? hash(keyOf(from)) : "NULL"} AS old_key, ${keyOf(to)} AS new_key FROM ${qualified(table)}`;
  return [
    `UPDATE ${AUDIT_LOG} LEFT JOIN (${moved}) AS moved`,
    `  ON moved.old_key = ${hash("row_key")}`,
    `  SET row_key = COALESCE(moved.new_key, ${asText("JSON_ARRAY_APPEND(row_key, '$', NULL)")})`,
    `  WHERE ${recordsOf(table, JSON_SYNTAX)};`,
  ].join("\n");
}
