// The change log that live queries read, and the triggers that write it.

import { shortHash } from "../../../../core/model/naming";
import { listText } from "../../../../core/values/list-text";
import { MAX_KEY_LENGTH } from "../../../../engine/live/change-log";
import type { OperationOf } from "../../../../engine/migrate/operations";
import { lines } from "../../../common/ddl";
import { quoteName, quoteText } from "../../sql";
import { doBlock, plpgsqlBlock, qualified } from "../ddl";

/** Past this many rows, a statement is logged as a change of its whole table. */
const MAX_LOGGED_ROWS = 1000;

/** `keys` has a row for each old and new row of the statement, with the values of `columns`. Null means any row. */
export const CREATE_CHANGE_LOG = `CREATE SCHEMA IF NOT EXISTS espalier;
CREATE TABLE IF NOT EXISTS espalier.change_log (
  xid xid8 NOT NULL DEFAULT pg_current_xact_id(),
  format smallint NOT NULL DEFAULT 1,
  table_schema text NOT NULL,
  table_name text NOT NULL,
  columns text NOT NULL,
  keys text[]
);
CREATE INDEX IF NOT EXISTS change_log_xid_idx ON espalier.change_log (xid);
ALTER TABLE espalier.change_log REPLICA IDENTITY FULL;`;

export const LIVE_TRIGGERS = [
  { name: "espalier_live_insert", event: "INSERT", rows: " REFERENCING NEW TABLE AS new_rows" },
  { name: "espalier_live_update", event: "UPDATE", rows: " REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows" },
  { name: "espalier_live_delete", event: "DELETE", rows: " REFERENCING OLD TABLE AS old_rows" },
  { name: "espalier_live_truncate", event: "TRUNCATE", rows: "" },
] as const;

/** Tables that log the same columns share a function, so renaming a table changes nothing here. */
function functionName(columns: readonly string[]): string {
  return `espalier.log_changes_${shortHash(columns)}`;
}

/**
 * The SQL is written out for these columns, since dynamic SQL would halve the rate of small writes. The function runs
 * with its owner's rights, so a role that may write the table needs no right to the log.
 */
function functionSql(columns: readonly string[]): string {
  const insert = "INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)";
  const source = "SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0]";
  const values = columns.map((column) => `left(r.${quoteName(column)}::text COLLATE "C", ${MAX_KEY_LENGTH})`);
  const log = (...tables: string[]): string[] => {
    const rows = tables.map((table) => `SELECT ARRAY[${values.join(", ")}] FROM ${table} r`).join(" UNION ALL ");
    const most = MAX_LOGGED_ROWS * tables.length;
    return [
      `  ${insert}`,
      `    ${source}, CASE WHEN count(*) <= ${most} THEN array_agg(changed.key) END`,
      `    FROM (${rows} LIMIT ${most + 1}) changed(key) HAVING count(*) > 0;`,
    ];
  };
  const wholeTable = `${insert} ${source}, NULL;`;
  const byEvent = [
    ...["IF TG_OP = 'INSERT' THEN", ...log("new_rows")],
    ...["ELSIF TG_OP = 'UPDATE' THEN", ...log("old_rows", "new_rows")],
    ...["ELSIF TG_OP = 'DELETE' THEN", ...log("old_rows")],
    ...["ELSE", `  ${wholeTable}`, "END IF;"],
  ];
  const name = functionName(columns);
  return lines([
    `CREATE OR REPLACE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER`,
    `  SET search_path = pg_catalog, pg_temp AS ${plpgsqlBlock([...(columns.length > 0 ? byEvent : [wholeTable]), "RETURN NULL;"])};`,
    `REVOKE ALL ON FUNCTION ${name}() FROM PUBLIC;`,
  ]);
}

export function startLoggingSql({ table, columns }: OperationOf<"startLogging">): string {
  const call = `${functionName(columns)}(${quoteText(listText(columns))})`;
  // A session that loads data as a replica does must be logged too.
  const always = LIVE_TRIGGERS.map(({ name }) => `ENABLE ALWAYS TRIGGER ${name}`);
  return lines([
    functionSql(columns),
    ...LIVE_TRIGGERS.flatMap(({ name, event, rows }) => [
      `DROP TRIGGER IF EXISTS ${name} ON ${qualified(table)};`,
      `CREATE TRIGGER ${name} AFTER ${event} ON ${qualified(table)}${rows}\n  FOR EACH STATEMENT EXECUTE FUNCTION ${call};`,
    ]),
    `ALTER TABLE ${qualified(table)} ${always.join(", ")};`,
  ]);
}

export function stopLoggingSql({ table, columns }: OperationOf<"stopLogging">): string {
  return lines([
    ...LIVE_TRIGGERS.map(({ name }) => `DROP TRIGGER IF EXISTS ${name} ON ${qualified(table)};`),
    doBlock([`DROP FUNCTION IF EXISTS ${functionName(columns)}();`], {
      handler: "WHEN dependent_objects_still_exist THEN NULL;",
    }),
  ]);
}
