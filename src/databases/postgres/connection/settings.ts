import { join, literal, param, sql, statement, type Sql, type Statement } from "../sql";
import type { SessionOptions, Audit } from "../../../engine/database";

/** The settings that Espalier's SQL relies on, whatever the server, the database or the role has configured. */
const SETTINGS = {
  // Compiling a large statement takes far longer than running it.
  jit: "off",
  DateStyle: "ISO",
  IntervalStyle: "iso_8601",
  TimeZone: "UTC",
  extra_float_digits: "3",
  bytea_output: "hex",
  standard_conforming_strings: "on",
};

function setAll(local: Sql): Statement {
  const calls = Object.entries(SETTINGS).map(
    ([key, value]) => sql`set_config(${literal(key)}, ${literal(value)}, ${local})`,
  );
  return statement(sql`SELECT ${join(calls)}`);
}

export const SET_FOR_CONNECTION = setAll(sql`false`);
const SET_FOR_TRANSACTION = setAll(sql`true`);

const BEGIN = {
  single: [],
  snapshot: [statement(sql`BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY`)],
  write: [statement(sql`BEGIN ISOLATION LEVEL READ COMMITTED`)],
};

const SET_AUDIT = statement(
  sql`SELECT set_config('espalier.actor', ${param(null)}, true), set_config('espalier.request_id', ${param(null)}, true)`,
).text;

export function auditStatement({ actor, requestId }: Audit): Statement {
  return { text: SET_AUDIT, values: [actor ?? "", requestId] };
}

/** The statements that open a transaction. Behind a pooler no setting outlives one, so they include the settings. */
export function opening({ mode, audit }: SessionOptions, behindPooler: boolean): readonly Statement[] {
  const statements = behindPooler ? [...BEGIN[mode], SET_FOR_TRANSACTION] : BEGIN[mode];
  return audit ? [...statements, auditStatement(audit)] : statements;
}
