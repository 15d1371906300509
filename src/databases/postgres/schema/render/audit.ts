// The audit log, the triggers that write it, and the statements that change its records along with their table.

import type { QualifiedName } from "../../../../core/model/model";
import { listText } from "../../../../core/values/list-text";
import type { CatalogTable } from "../../../../engine/migrate/catalog";
import type { AuditedColumns } from "../../../../engine/migrate/layout/layout";
import type { OperationOf } from "../../../../engine/migrate/operations";
import { lines } from "../../../common/ddl";
import { quoteName, quoteText } from "../../sql";
import { doBlock, plpgsqlBlock, qualified, schemaNameSql } from "../ddl";
import { AUDIT_LOG } from "../syntax";
import { columnCast } from "./casts";

/** With these settings, a value's text is the same in every session. */
export const TEXT_SETTINGS = [
  "TimeZone = 'UTC'",
  "DateStyle = 'ISO'",
  "IntervalStyle = 'iso_8601'",
  "extra_float_digits = 1",
  "bytea_output = 'hex'",
];

/**
 * One trigger function serves every table, and runs once for each statement. Its arguments are the key's columns, the
 * columns to record, and the secret ones among those. PostgreSQL adds a row's old and new versions to the transition
 * tables together, so their positions pair them, even if the key changes or cascades change a row twice. The function
 * runs with its owner's rights, so a role that may write the table needs no right to the log.
 */
export const CREATE_AUDIT_LOG = `CREATE SCHEMA IF NOT EXISTS espalier;
CREATE TABLE IF NOT EXISTS ${AUDIT_LOG} (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  format smallint NOT NULL DEFAULT 1,
  table_schema text NOT NULL,
  table_name text NOT NULL,
  row_key text[] NOT NULL,
  at timestamptz NOT NULL DEFAULT statement_timestamp(),
  action text NOT NULL,
  actor text,
  request_id text,
  before jsonb,
  after jsonb
);
CREATE INDEX IF NOT EXISTS audit_log_row_idx ON ${AUDIT_LOG} (table_name, row_key, id);
CREATE OR REPLACE FUNCTION espalier.audit() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
  SET search_path = pg_catalog, pg_temp SET jit = off
  ${TEXT_SETTINGS.map((setting) => `SET ${setting}`).join(" ")}
AS $$
DECLARE
  row_key text;
  recorded text;
  unchanged text;
  changes text;
BEGIN
  SELECT format('ARRAY[%s]', string_agg(format('r.%I::text', name), ', ')) INTO row_key
    FROM unnest(TG_ARGV[0]::text[]) AS name;
  SELECT format('jsonb_object(%L::text[], ARRAY[%s]::text[])%s',
      coalesce(array_agg(name) FILTER (WHERE NOT secret), '{}'),
      string_agg(format('r.%I::text', name), ', ') FILTER (WHERE NOT secret),
      string_agg(format(' || jsonb_build_object(%1$L, CASE WHEN r.%1$I IS NOT NULL THEN true END)', name), '') FILTER (WHERE secret)),
    format('ARRAY[%s]', string_agg(format('CASE WHEN o.texts[%1$s] IS NOT DISTINCT FROM n.texts[%1$s] THEN %2$L END', position, name), ', ')),
    format('ARRAY[%s]', string_agg(format('r.%I::text COLLATE "C"', name), ', '))
    INTO recorded, unchanged, changes
    FROM unnest(TG_ARGV[1]::text[]) WITH ORDINALITY AS columns(name, position),
      LATERAL (SELECT name = ANY (TG_ARGV[2]::text[]) AS secret) AS kinds;
  changes := CASE TG_OP
    WHEN 'INSERT' THEN format('SELECT %s, ''CREATE'', NULL::jsonb, %s FROM new_rows r', row_key, recorded)
    WHEN 'DELETE' THEN format('SELECT %s, ''DELETE'', %s, NULL::jsonb FROM old_rows r', row_key, recorded)
    WHEN 'TRUNCATE' THEN format('SELECT %s, ''DELETE'', %s, NULL::jsonb FROM %s r', row_key, recorded, TG_RELID::regclass)
    ELSE format('SELECT n.row_key, ''UPDATE'', o.recorded - %4$s, n.recorded - %4$s
      FROM (SELECT row_number() OVER () AS position, %2$s AS recorded, %3$s AS texts FROM old_rows r) o
      JOIN (SELECT row_number() OVER () AS position, %2$s AS recorded, %3$s AS texts, %1$s AS row_key FROM new_rows r) n
      USING (position) WHERE o.texts <> n.texts', row_key, recorded, changes, unchanged)
  END;
  EXECUTE 'INSERT INTO ${AUDIT_LOG} (table_schema, table_name, actor, request_id, row_key, action, before, after)
    SELECT $1, $2, $3, $4, * FROM (' || changes || ') AS changes'
    USING TG_TABLE_SCHEMA::text, TG_TABLE_NAME::text,
      nullif(current_setting('espalier.actor', true), ''), nullif(current_setting('espalier.request_id', true), '');
  RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION espalier.audit() FROM PUBLIC;`;

export const AUDIT_INSERT_TRIGGER = "espalier_audit_insert";

const AUDIT_TRIGGERS = [
  { name: AUDIT_INSERT_TRIGGER, event: "AFTER INSERT", rows: " REFERENCING NEW TABLE AS new_rows" },
  {
    name: "espalier_audit_update",
    event: "AFTER UPDATE",
    rows: " REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows",
  },
  { name: "espalier_audit_delete", event: "AFTER DELETE", rows: " REFERENCING OLD TABLE AS old_rows" },
  { name: "espalier_audit_truncate", event: "BEFORE TRUNCATE", rows: "" },
];

export function triggerArguments({ key, columns, secrets }: AuditedColumns): string[] {
  return [key, columns, secrets].map((names) => listText(names));
}

export function auditTriggersSql({ table, dropExisting, record }: OperationOf<"setAuditTriggers">): string {
  const args = record && triggerArguments(record).map(quoteText).join(", ");
  return lines([
    ...AUDIT_TRIGGERS.map(({ name }) => dropExisting && `DROP TRIGGER IF EXISTS ${name} ON ${qualified(table)};`),
    ...AUDIT_TRIGGERS.map(
      ({ name, event, rows }) =>
        args &&
        `CREATE TRIGGER ${name} ${event} ON ${qualified(table)}${rows}\n  FOR EACH STATEMENT EXECUTE FUNCTION espalier.audit(${args});`,
    ),
  ]);
}

export function isAudited({ auditTriggers }: CatalogTable, expected: AuditedColumns): boolean {
  const args = String(triggerArguments(expected));
  return AUDIT_TRIGGERS.every(({ name }) =>
    auditTriggers.some((trigger) => trigger.name === name && String(trigger.arguments) === args),
  );
}

function recordsOf({ schema, name }: QualifiedName): string {
  return `table_name = ${quoteText(name)} AND table_schema = ${schemaNameSql(schema)}`;
}

/** `change` gives the new `before` or `after` of a record, where that side has the column. */
function rewriteRecords(table: QualifiedName, column: string, change: (side: string, key: string) => string): string {
  const key = quoteText(column);
  const sides = ["before", "after"].map(
    (side) => `  ${side} = CASE WHEN ${side} ? ${key} THEN ${change(side, key)} ELSE ${side} END`,
  );
  return `UPDATE ${AUDIT_LOG} SET\n${sides.join(",\n")}\n  WHERE ${recordsOf(table)} AND (before ? ${key} OR after ? ${key});`;
}

export function moveHistory(from: QualifiedName, to: QualifiedName): string {
  return `UPDATE ${AUDIT_LOG} SET table_name = ${quoteText(to.name)}, table_schema = ${schemaNameSql(to.schema)} WHERE ${recordsOf(from)};`;
}

export function forgetTable(table: QualifiedName): string {
  return `DELETE FROM ${AUDIT_LOG} WHERE ${recordsOf(table)};`;
}

export function forgetColumn(table: QualifiedName, column: string): string {
  return rewriteRecords(table, column, (side, key) => `${side} - ${key}`);
}

export function renameInHistory(table: QualifiedName, from: string, to: string): string {
  return rewriteRecords(
    table,
    from,
    (side, key) => `${side} - ${key} || jsonb_build_object(${quoteText(to)}, ${side} -> ${key})`,
  );
}

export function maskInHistory(table: QualifiedName, column: string): string {
  return rewriteRecords(
    table,
    column,
    (side, key) => `${side} || jsonb_build_object(${key}, CASE WHEN ${side} ->> ${key} IS NOT NULL THEN true END)`,
  );
}

/** A recorded value that the new type cannot hold keeps its old text. */
export function convertHistorySql({
  table,
  before,
  after,
  conversion,
  keyIndex,
}: OperationOf<"convertHistory">): string {
  const cast = columnCast(before, after, conversion);
  const value = `($1::${cast.readAs})`;
  const body = plpgsqlBlock(
    [`IF ${cast.isLossy(value)} THEN RETURN $1; END IF;`, `RETURN (${cast.convert(value)})::text;`],
    {
      handler: "WHEN data_exception THEN RETURN $1;",
    },
  );
  const convert = "pg_temp.espalier_convert";
  const position = keyIndex === undefined ? undefined : keyIndex + 1;
  return [
    `CREATE FUNCTION ${convert}(text) RETURNS text LANGUAGE plpgsql STRICT`,
    `  ${TEXT_SETTINGS.map((setting) => `SET ${setting}`).join(" ")} AS ${body};`,
    rewriteRecords(
      table,
      after.name,
      (side, key) => `${side} || jsonb_build_object(${key}, ${convert}(${side} ->> ${key}))`,
    ),
    ...(position === undefined
      ? []
      : [`UPDATE ${AUDIT_LOG} SET row_key[${position}] = ${convert}(row_key[${position}]) WHERE ${recordsOf(table)};`]),
    `DROP FUNCTION ${convert}(text);`,
  ].join("\n");
}

/** The records of deleted rows get a key that no row can have, since their old key may now be another row's. */
export function rekeyHistorySql({ table, from, to }: OperationOf<"rekeyHistory">): string {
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
