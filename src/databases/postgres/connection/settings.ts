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

const SET_FOR_CONNECTION = setAll(sql`false`);
const SET_FOR_TRANSACTION = setAll(sql`true`);

/** What a connection finds out about the other end when it opens. */
export interface Traits {
  /** Behind a pooler, each transaction may run on a different one of the server's connections. */
  readonly behindPooler: boolean;
  /** Set if the role's own search path must be replaced. */
  readonly searchPath?: string;
}

/** The comment on the list of migrations. The schema of the tables that name none follows it, once there is one. */
export const DEFAULT_SCHEMA_NOTE = "espalier:default-schema";

/**
 * Gives the process id and `Traits.searchPath`. For a role named espalier, "$user" in the path would make Espalier's
 * own schema the default one. The path stays as it is where that schema may hold the user's tables or views: it is not
 * empty, and the list of migrations either names it or has no comment, as the first release left it.
 */
export const READ_TRAITS = statement(sql`
  SELECT pg_backend_pid(), CASE WHEN current_user = 'espalier' AND (
      SELECT count(*) = 0 OR bool_or(relname = 'migration'
        AND obj_description(oid, 'pg_class') <> ${literal(`${DEFAULT_SCHEMA_NOTE} espalier`)})
      FROM pg_class WHERE relnamespace = to_regnamespace('espalier'))
    THEN regexp_replace(current_setting('search_path'), '"[$]user" *, *', '') END`);

/** Behind a pooler, they last only for the transaction. */
export function connectionSettings({ behindPooler, searchPath }: Traits): Statement[] {
  const settings = behindPooler ? SET_FOR_TRANSACTION : SET_FOR_CONNECTION;
  if (searchPath === undefined) return [settings];
  return [
    settings,
    statement(sql`SELECT set_config('search_path', ${param(searchPath)}, ${param(String(behindPooler))})`),
  ];
}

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
export function opening({ mode, audit }: SessionOptions, traits: Traits): readonly Statement[] {
  const statements = traits.behindPooler ? [...BEGIN[mode], ...connectionSettings(traits)] : BEGIN[mode];
  return audit ? [...statements, auditStatement(audit)] : statements;
}
