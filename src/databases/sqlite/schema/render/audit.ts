// The audit log and the triggers that write it. Other programs run these triggers too, so they use only built-in SQL.
// portable/schema/audit.ts describes the records.

import type { QualifiedName } from "../../../../core/model/model";
import type { AuditedColumns } from "../../../../engine/migrate/layout/layout";
import type { OperationOf } from "../../../../engine/migrate/operations";
import { lines } from "../../../common/ddl";
import { AUDIT_FORMAT, AUDIT_LOG, recordsOf, rewriteRecords, type JsonSyntax } from "../../../portable/schema/audit";
import { qualified } from "../../../portable/schema/ddl";
import { quoteName } from "../../../portable/sql";
import { AUDIT_CONTEXT, quoteText } from "../../sql";
import { recordedText } from "../ddl";
import { conversionArguments } from "./conversion";

export const JSON_SYNTAX: JsonSyntax = {
  quoteText,
  has: (json, path) => `json_type(${json}, ${path}) IS NOT NULL`,
  valueAt: (json, path) => `${json} -> ${path}`,
  textAt: (json, path) => `${json} ->> ${path}`,
  true: "json('true')",
};

export const CREATE_AUDIT_LOG = `CREATE TABLE IF NOT EXISTS ${AUDIT_LOG} (
  id integer PRIMARY KEY AUTOINCREMENT,
  format integer NOT NULL DEFAULT ${AUDIT_FORMAT},
  table_name text NOT NULL,
  row_key text NOT NULL,
  at text NOT NULL DEFAULT (strftime('%Y-%m-%d %H:%M:%f', 'now')),
  action text NOT NULL,
  actor text,
  request_id text,
  before text,
  after text
);
CREATE INDEX IF NOT EXISTS ${AUDIT_LOG}_row_idx ON ${AUDIT_LOG} (table_name, row_key);
CREATE TABLE IF NOT EXISTS ${AUDIT_CONTEXT} (actor text, request_id text);`;

const EVENTS = [
  { event: "INSERT", action: "CREATE", rows: ["NEW"] },
  { event: "UPDATE", action: "UPDATE", rows: ["OLD", "NEW"] },
  { event: "DELETE", action: "DELETE", rows: ["OLD"] },
] as const;

function triggerName({ name }: QualifiedName, event: string): string {
  return `espalier_audit_${event.toLowerCase()}_${name}`;
}

export function triggerNames(table: QualifiedName): string[] {
  return EVENTS.map(({ event }) => triggerName(table, event));
}

export function dropTriggersSql(table: QualifiedName): string {
  return lines(triggerNames(table).map((name) => `DROP TRIGGER IF EXISTS ${quoteName(name)};`));
}

function rowKey(row: string, key: readonly string[]): string {
  return `json_array(${key.map((name) => recordedText(`${row}.${quoteName(name)}`)).join(", ")})`;
}

/**
 * The statements, without their semicolons, as SQLite stores them. Each lists the columns as rows, since a function
 * takes only so many arguments. A plus keeps one column's affinity from converting the values of the others.
 */
export function auditTriggers(table: QualifiedName, { key, columns, secrets }: AuditedColumns): string[] {
  return EVENTS.map(({ event, action, rows }) => {
    const cells = columns.map((name) =>
      [quoteText(name), ...rows.map((row) => `+${row}.${quoteName(name)}`)].join(", "),
    );
    const [before, after] = ["OLD", "NEW"].map((row) => {
      const index = rows.findIndex((each) => each === row);
      return index < 0 ? "NULL" : `json_group_object(column1, ${recordedValue(`column${index + 2}`, secrets)})`;
    });
    const changed = event === "UPDATE" ? "\n    WHERE column2 IS NOT column3 COLLATE BINARY" : "";
    return `CREATE TRIGGER ${quoteName(triggerName(table, event))} AFTER ${event} ON ${qualified(table)} BEGIN
  INSERT INTO ${AUDIT_LOG} (table_name, action, actor, request_id, row_key, before, after)
  SELECT ${quoteText(table.name)}, '${action}', (SELECT actor FROM ${AUDIT_CONTEXT}), (SELECT request_id FROM ${AUDIT_CONTEXT}),
    ${rowKey(event === "DELETE" ? "OLD" : "NEW", key)}, before, after
  FROM (SELECT count(*) AS columns,
    ${before} AS before,
    ${after} AS after
    FROM (VALUES\n      (${cells.join("),\n      (")}))${changed})
  WHERE columns > 0;
END`;
  });
}

function recordedValue(value: string, secrets: readonly string[]): string {
  if (secrets.length === 0) return recordedText(value);
  const isSecret = `column1 IN (${secrets.map(quoteText).join(", ")}) AND ${value} IS NOT NULL`;
  return `json(CASE WHEN ${isSecret} THEN 'true' ELSE json_quote(${recordedText(value)}) END)`;
}

/** A recorded value that the new type cannot hold keeps its old text. */
export function convertHistorySql(operation: OperationOf<"convertHistory">): string {
  const { table, after, conversion, keyIndex } = operation;
  const convert = (json: string, path: string): string => {
    const old = JSON_SYNTAX.textAt(json, path);
    const converted = `espalier_convert_recorded(${old}, ${conversionArguments(operation, conversion)})`;
    return `CASE json_type(${json}, ${path}) WHEN 'text' THEN json_set(${json}, ${path}, ${converted}) ELSE ${json} END`;
  };
  return lines([
    rewriteRecords(table, after.name, JSON_SYNTAX, convert),
    keyIndex !== undefined &&
      `UPDATE ${AUDIT_LOG} SET row_key = ${convert("row_key", `'$[${keyIndex}]'`)}\n  WHERE ${recordsOf(table, JSON_SYNTAX)};`,
  ]);
}

/** The records of deleted rows get a key that no row can have, since their old key may now be another row's. */
export function rekeyHistorySql({ table, from, to }: OperationOf<"rekeyHistory">): string {
  const records = recordsOf(table, JSON_SYNTAX);
  const orphaned = (key: string): string => `json_insert(${key}, '$[#]', NULL)`;
  const keys = from && `SELECT ${orphaned(rowKey("stored", from))} AS old_key, ${rowKey("stored", to)} AS new_key`;
  return lines([
    `UPDATE ${AUDIT_LOG} SET row_key = ${orphaned("row_key")} WHERE ${records};`,
    keys &&
      `UPDATE ${AUDIT_LOG} SET row_key = new_key\n  FROM (${keys} FROM ${qualified(table)} AS stored)\n  WHERE ${records} AND row_key = old_key;`,
  ]);
}
