// The table of idempotency records, and every statement on it.

import { defined } from "../../core/common/errors";
import type { IdempotencyStore } from "../../engine/idempotency/store";
import { IDEMPOTENCY_MODEL_NAME, type TableLayout } from "../../engine/migrate/layout/layout";
import { missingIdempotencyTable, requiredColumn } from "../common/own-tables";
import type { Connections, PostgresSession } from "./connection/database";
import { literal, name, param, sql, statement, type Sql } from "./sql";

const SCHEMA = "espalier";
const NAME = "idempotency_record";
const TABLE = name(SCHEMA, NAME);

/** Migrations create and change it as they do the model's tables. No model may use its schema. */
export const IDEMPOTENCY_TABLE: TableLayout = {
  schema: SCHEMA,
  name: NAME,
  modelName: IDEMPOTENCY_MODEL_NAME,
  columns: [
    requiredColumn("id", "bytea", "Bytes"),
    requiredColumn("format", "smallint", "Int"),
    requiredColumn("expires_at", "timestamp with time zone", "DateTime"),
    requiredColumn("request", "bytea", "Bytes"),
    requiredColumn("response", "bytea", "Bytes"),
  ],
  constraints: [
    { kind: "primary key", name: `${NAME}_pkey`, columns: ["id"] },
    { kind: "index", name: `${NAME}_expires_at_idx`, columns: ["expires_at"] },
  ],
};

/** Each new record removes up to 100 expired ones, so the table shrinks after a burst. It waits for no lock. */
const PRUNE = statement(sql`
  DELETE FROM ${TABLE} WHERE id = ANY (ARRAY(
    SELECT id FROM ${TABLE} WHERE expires_at <= now() ORDER BY expires_at LIMIT 100 FOR UPDATE SKIP LOCKED))`);

const bytes = (base64: string): Sql => sql`decode(${param(base64)}, 'base64')`;

/** Its statements run as the connection's own role, so the roles of `@rowSecurity` need no right to the table. */
export const idempotencyStore: IdempotencyStore<PostgresSession> = {
  async claim(session, id) {
    // The read is a statement of its own, so that it sees what was committed while the lock was awaited.
    const [, rows] = await session.asSystem().batch([
      statement(sql`SELECT pg_advisory_xact_lock(${param(String(id.readBigInt64BE()))}::bigint)`),
      statement(sql`
        SELECT format, encode(request, 'base64'), replace(encode(response, 'base64'), chr(10), '') FROM ${TABLE}
        WHERE id = ${bytes(id.toString("base64"))} AND expires_at > clock_timestamp()`),
    ]);
    if (!rows?.[0]) return undefined;
    const [format, request, response] = rows[0];
    return {
      format: Number(format),
      request: defined(request, "a request"),
      response: defined(response, "a response"),
    };
  },

  async save(session, id, { format, request, response }, keepSeconds) {
    const insert = statement(sql`
      INSERT INTO ${TABLE} (id, format, expires_at, request, response)
      VALUES (${bytes(id.toString("base64"))}, ${param(String(format))},
        clock_timestamp() + make_interval(secs => ${param(String(keepSeconds))}), ${bytes(request)}, ${bytes(response)})
      ON CONFLICT (id) DO UPDATE SET (format, expires_at, request, response) =
        (excluded.format, excluded.expires_at, excluded.request, excluded.response)`);
    await session.asSystem().batch([insert, PRUNE]);
  },
};

/** It reads the catalog, because looking a name up fails for a role that may not use its schema. */
const IS_USABLE = statement(sql`
  SELECT has_schema_privilege(n.oid, 'USAGE') AND (
    SELECT bool_and(has_table_privilege(c.oid, each)) FROM unnest('{SELECT,INSERT,UPDATE,DELETE}'::text[]) AS each)
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE n.nspname = ${literal(SCHEMA)} AND c.relname = ${literal(NAME)}`);

/** Fails if the table is missing, and gives a warning if this role may not use it. */
export async function inspectIdempotencyTable(connections: Connections): Promise<string[]> {
  const session = connections.session({ mode: "single", replica: false });
  const [row] = await session.query(IS_USABLE, { prepare: false }).finally(() => session.rollback());
  if (!row) throw missingIdempotencyTable(`${SCHEMA}.${NAME}`);
  if (row[0] === "t") return [];
  return [
    `This database role may not use ${SCHEMA}.${NAME}, so mutations with an Idempotency-Key will fail. ` +
      `Grant it USAGE on the schema ${SCHEMA}, and SELECT, INSERT, UPDATE and DELETE on the table.`,
  ];
}
