/** The settings under which a value's text is the same for every session. */
export const TEXT_SETTINGS = [
  "TimeZone = 'UTC'",
  "DateStyle = 'ISO'",
  "IntervalStyle = 'iso_8601'",
  "extra_float_digits = 1",
  "bytea_output = 'hex'",
];

export const AUDIT_LOG = "espalier.audit_log";

/**
 * One function serves every table, once a statement. Its arguments are the key's columns, the columns to record, and
 * those among them that are secret. PostgreSQL adds a row's old and new versions to the transition tables together,
 * so their positions pair them, also where a key changes or one statement's cascades change a row twice.
 *
 * It runs with its owner's rights, so that whoever may write a table is recorded without any right to the log.
 */
export const AUDIT_LOG_SQL = `CREATE SCHEMA IF NOT EXISTS espalier;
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
