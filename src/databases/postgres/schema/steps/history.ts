import { quoteName, quoteText } from "../../sql";
import type { QualifiedName } from "../../../../core/model/model";
import type { Conversion } from "../../../../engine/migrate/diff/retype";

import { block, doBlock, qualified } from "../../../../engine/migrate/layout/text";
import { AUDIT_LOG, TEXT_SETTINGS } from "./audit-log";
import { schemaSql } from "./definitions";

// The statements that keep audit records in step with their table.

function recordsOf({ schema, name }: QualifiedName): string {
  return `table_name = ${quoteText(name)} AND table_schema = ${schemaSql(schema)}`;
}

/** `change` gives the new `before` or `after` of a record that has the column there. */
function rewrite(table: QualifiedName, column: string, change: (side: string, key: string) => string): string {
  const key = quoteText(column);
  const sides = ["before", "after"].map(
    (side) => `  ${side} = CASE WHEN ${side} ? ${key} THEN ${change(side, key)} ELSE ${side} END`,
  );
  return `UPDATE ${AUDIT_LOG} SET\n${sides.join(",\n")}\n  WHERE ${recordsOf(table)} AND (before ? ${key} OR after ? ${key});`;
}

export function moveHistory(from: QualifiedName, to: QualifiedName): string {
  return `UPDATE ${AUDIT_LOG} SET table_name = ${quoteText(to.name)}, table_schema = ${schemaSql(to.schema)} WHERE ${recordsOf(from)};`;
}

export function forgetTable(table: QualifiedName): string {
  return `DELETE FROM ${AUDIT_LOG} WHERE ${recordsOf(table)};`;
}

export function forgetColumn(table: QualifiedName, column: string): string {
  return rewrite(table, column, (side, key) => `${side} - ${key}`);
}

export function renameInHistory(table: QualifiedName, from: string, to: string): string {
  return rewrite(
    table,
    from,
    (side, key) => `${side} - ${key} || jsonb_build_object(${quoteText(to)}, ${side} -> ${key})`,
  );
}

export function maskInHistory(table: QualifiedName, column: string): string {
  return rewrite(
    table,
    column,
    (side, key) => `${side} || jsonb_build_object(${key}, CASE WHEN ${side} ->> ${key} IS NOT NULL THEN true END)`,
  );
}

/** A past value that the new type cannot hold keeps its old text. */
export function convertInHistory(table: QualifiedName, column: string, placeInKey: number, cast: Conversion): string {
  const value = `($1::${cast.readAs})`;
  const body = block([`IF ${cast.unfit(value)} THEN RETURN $1; END IF;`, `RETURN (${cast.convert(value)})::text;`], {
    handler: "WHEN data_exception THEN RETURN $1;",
  });
  const convert = "pg_temp.espalier_convert";
  const position = placeInKey + 1;
  return [
    `CREATE FUNCTION ${convert}(text) RETURNS text LANGUAGE plpgsql STRICT`,
    `  ${TEXT_SETTINGS.map((setting) => `SET ${setting}`).join(" ")} AS ${body};`,
    rewrite(table, column, (side, key) => `${side} || jsonb_build_object(${key}, ${convert}(${side} ->> ${key}))`),
    ...(position === 0
      ? []
      : [`UPDATE ${AUDIT_LOG} SET row_key[${position}] = ${convert}(row_key[${position}]) WHERE ${recordsOf(table)};`]),
    `DROP FUNCTION ${convert}(text);`,
  ].join("\n");
}

/**
 * Files records under a table's new key. Those of rows that are gone get a key that no row can have, since their old
 * one may now be another row's. `from` is undefined where the old key's columns are gone too.
 */
export function rekeyHistory(table: QualifiedName, from: readonly string[] | undefined, to: readonly string[]): string {
  const key = (columns: readonly string[]): string =>
    `ARRAY[${columns.map((name) => `stored.${quoteName(name)}::text`).join(", ")}]`;
  return doBlock([
    ...TEXT_SETTINGS.map((setting) => `SET LOCAL ${setting};`),
    `UPDATE ${AUDIT_LOG} AS log SET row_key = coalesce(moved.row_key, array_append(log.row_key, NULL))`,
    `  FROM (SELECT id, row_key FROM ${AUDIT_LOG} WHERE ${recordsOf(table)}) AS filed`,
    `  LEFT JOIN (SELECT ${from ? key(from) : "NULL::text[]"} AS old_key, ${key(to)} AS row_key FROM ${qualified(table)} AS stored) AS moved`,
    "    ON moved.old_key = filed.row_key",
    "  WHERE log.id = filed.id;",
  ]);
}
