// Compares the time zone that requests use with the one that the database gives its other clients.

import { DatabaseError } from "pg";
import { SetupError } from "../../core/common/errors";
import { listed } from "../../core/common/words";
import type { Model } from "../../core/model/model";
import type { Connections, PostgresSession } from "./connection/database";
import { setLocal } from "./connection/request-settings";
import { qualified } from "./schema/ddl";
import { inSession, rowsOf } from "./schema/session";
import { param, sql } from "./sql";

/** The zone that this role gets if it sets none, unless that keeps the same time as `zone` throughout this year. */
export async function otherTimeZone(session: PostgresSession, zone = "UTC"): Promise<string | undefined> {
  const rows = await rowsOf(
    session,
    sql`SELECT reset_val FROM pg_settings WHERE name = 'TimeZone' AND EXISTS (
      SELECT FROM generate_series(now(), now() + interval '1 year', interval '1 week') AS instant
      WHERE timezone(reset_val, instant) <> timezone(${param(zone)}::text, instant))`,
  );
  return rows[0]?.[0] ?? undefined;
}

/** Fails for a zone that the database does not know, and warns if defaults or triggers would see an unexpected one. */
export function inspectTimeZone(model: Model, connections: Connections): Promise<string[]> {
  const stated = model.database?.timeZone;
  return inSession(connections, "single", async (session) => {
    if (stated !== undefined) await assertKnown(session, stated);
    // The embedded database has no other clients. Those of a database in UTC may well set a zone of their own.
    let actual = connections.kind === "server" ? await otherTimeZone(session) : undefined;
    if (actual !== undefined && stated !== undefined) actual = await otherTimeZone(session, stated);
    const columns = actual === undefined ? [] : await dependentColumns(session, model);
    if (columns.length === 0) return [];
    const names = columns.length > 4 ? [...columns.slice(0, 3), `${columns.length - 3} more columns`] : columns;
    return [
      `The database's time zone is ${actual}, but requests use ${stated ?? "UTC"}, so defaults or triggers may fill ` +
        `${listed(names, "and")} with another time than they do for other clients. ` +
        `Write: extend schema @database(timeZone: ${JSON.stringify(actual)})`,
    ];
  });
}

async function assertKnown(session: PostgresSession, zone: string): Promise<void> {
  try {
    await session.query(setLocal(new Map([["TimeZone", zone]])), { prepare: false });
  } catch (cause) {
    if (!(cause instanceof DatabaseError) || cause.code !== "22023") throw cause;
    const hint = 'Give @database(timeZone:) an IANA name, such as "Europe/Paris".';
    throw new SetupError(`The database does not know the time zone ${JSON.stringify(zone)}. ${hint}`, { cause });
  }
}

/** Matches SQL that reads the clock, and SQL that states its own zone. */
const READS_CLOCK = String.raw`\m(now|(statement|clock|transaction|current)_timestamp|current_(date|time)|localtime(stamp)?)\M`;
const STATES_ZONE = String.raw`\m(at time zone|timezone)\M`;

/** The columns without a zone, in tables that are written, that a default or a trigger seems to fill from the clock. */
async function dependentColumns(session: PostgresSession, { entities }: Model): Promise<string[]> {
  const tables = entities.filter(({ readOnly, retired }) => !readOnly && !retired).map(({ table }) => qualified(table));
  const rows = await rowsOf(
    session,
    sql`SELECT attrelid::regclass || '.' || attname
      FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
      WHERE attrelid IN (SELECT to_regclass(name) FROM json_array_elements_text(${param(JSON.stringify(tables))}::json) AS name)
        AND coalesce(nullif(typbasetype, 0), t.oid) = ANY ('{timestamp,date,time,timetz}'::regtype[])
        AND EXISTS (
          SELECT FROM (
            SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE (adrelid, adnum) = (attrelid, attnum)
            UNION ALL SELECT typdefault
            UNION ALL SELECT prosrc FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid
              WHERE tgrelid = attrelid AND strpos(lower(prosrc), lower(attname)) > 0
          ) AS code(text) WHERE text ~* ${param(READS_CLOCK)} AND text !~* ${param(STATES_ZONE)})
      ORDER BY 1`,
  );
  return rows.flatMap(([name]) => name ?? []);
}
