import { param, sql, sqlText, statement, type Sql, type Statement } from "../../common/sql";
import { columnName } from "../../model/fields";
import type { Field } from "../../model/model";
import { tableSql } from "../table";
import { countTo } from "./batch";

/** The savepoint that `Session.recover` returns to. */
export const SAVEPOINT = statement(sql`SAVEPOINT espalier`);
export const RELEASE = statement(sql`RELEASE espalier`);

/** Fails if the transaction has. */
export const PROBE = statement(sql`SELECT 1`);

/** The next values of an identity; none if its column owns no sequence that this role may use. */
export function nextKeysStatement(field: Field, count: number): Statement {
  const next = sql`SELECT nextval(seq) AS key FROM ${sequenceSql(field)}, ${countTo(count)}`;
  return statement(
    sql`SELECT json_agg(key::text) FROM (${next} WHERE has_sequence_privilege(seq, 'USAGE, UPDATE')) keys`,
  );
}

/** Moves an identity's sequence past a key that was given, and never back. */
export function passKeyStatement(field: Field, key: bigint): Statement {
  const given = sql`${param(String(key))}::bigint`;
  // A sequence that was restarted tells where it stands only by giving a value.
  const behind = sql`${given} > coalesce(pg_sequence_last_value(seq), nextval(seq))`;
  return statement(sql`SELECT setval(seq, ${given}) FROM ${sequenceSql(field)} WHERE ${behind}`);
}

/** `OFFSET` keeps the sequence from being looked up again for each value. */
function sequenceSql(field: Field): Sql {
  const [table, column] = [param(sqlText(tableSql(field.entity))), param(columnName(field))];
  return sql`(SELECT pg_get_serial_sequence(${table}, ${column})::regclass AS seq OFFSET 0) owned`;
}
