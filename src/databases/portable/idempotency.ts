// The table of idempotency records, and every statement on it.

import type { IdempotencyStore } from "../../engine/idempotency/store";
import { IDEMPOTENCY_MODEL_NAME, type TableLayout } from "../../engine/migrate/layout/layout";
import { unavailable } from "../common/failures";
import { missingIdempotencyTable, requiredColumn } from "../common/own-tables";
import { DatabaseError, type Connections, type PortableSession } from "./database";
import { EMPTY, name, param, sql, statement, type Sql } from "./sql";

const NAME = "espalier_idempotency_record";
const TABLE = name(NAME);

export interface IdempotencySyntax {
  /** The layout's types for a hash of 32 bytes, the format, a time and the response. */
  readonly types: { readonly hash: string; readonly format: string; readonly time: string; readonly bytes: string };
  /** The time in UTC, so many seconds from now. */
  timeIn(seconds: number): Sql;
  /** Waits for a key, holds it until the session ends, and gives 1. Not needed where writers run one at a time. */
  lock?(id: Buffer): Sql;
  /** Ends a SELECT, so that it locks its rows and leaves out those that others have locked. */
  readonly skipLocked?: Sql;
  /** Ends an INSERT, so that it replaces these columns of the row with the same `id`. */
  orUpdate(columns: readonly string[]): Sql;
  isMissingTable(error: DatabaseError): boolean;
}

/** Migrations create and change it as they do the model's tables. */
export function idempotencyTable({ types }: IdempotencySyntax): TableLayout {
  return {
    name: NAME,
    modelName: IDEMPOTENCY_MODEL_NAME,
    columns: [
      requiredColumn("id", types.hash, "Bytes"),
      requiredColumn("format", types.format, "Int"),
      requiredColumn("expires_at", types.time, "DateTime"),
      requiredColumn("request", types.hash, "Bytes"),
      requiredColumn("response", types.bytes, "Bytes"),
    ],
    constraints: [
      { kind: "primary key", name: `${NAME}_pkey`, columns: ["id"] },
      { kind: "index", name: `${NAME}_expires_at_idx`, columns: ["expires_at"] },
    ],
  };
}

const bytes = (base64: string): Sql => param(Buffer.from(base64, "base64"));
const base64 = (cell: unknown): string => Buffer.from(cell as Buffer).toString("base64");

export function createIdempotencyStore(syntax: IdempotencySyntax): IdempotencyStore<PortableSession> {
  const now = syntax.timeIn(0);
  /** Each new record removes up to 100 expired ones, so the table shrinks after a burst. It waits for no lock. */
  const findExpired = statement(
    sql`SELECT id FROM ${TABLE} WHERE expires_at <= ${now} ORDER BY expires_at LIMIT 100 ${syntax.skipLocked ?? EMPTY}`,
  );

  return {
    async claim(session, id) {
      if (syntax.lock) {
        const { rows } = await session.query(statement(syntax.lock(id)));
        if (Number(rows[0]?.[0]) !== 1)
          throw unavailable(new Error("The wait for an idempotency key was interrupted."));
      }
      const { rows } = await session.query(
        statement(sql`SELECT format, request, response FROM ${TABLE} WHERE id = ${param(id)} AND expires_at > ${now}`),
      );
      if (!rows[0]) return undefined;
      const [format, request, response] = rows[0];
      return { format: Number(format), request: base64(request), response: base64(response) };
    },

    async save(session, id, { format, request, response }, keepSeconds) {
      const insert = statement(sql`
        INSERT INTO ${TABLE} (id, format, expires_at, request, response)
        VALUES (${param(id)}, ${param(BigInt(format))}, ${syntax.timeIn(keepSeconds)}, ${bytes(request)}, ${bytes(response)})
        ${syntax.orUpdate(["format", "expires_at", "request", "response"])}`);
      const saved = await session.pipeline([insert, findExpired]);
      if (saved.failure) throw saved.failure.error;
      const expired = saved.results[1]?.rows ?? [];
      if (expired.length === 0) return;
      // With a list of keys, MySQL may scan a small table, and wait for the rows that others have locked.
      const { failure } = await session.pipeline(
        expired.map(([key = null]) => statement(sql`DELETE FROM ${TABLE} WHERE id = ${param(key)}`)),
      );
      if (failure) throw failure.error;
    },
  };
}

/** Fails if the table is missing, and gives a warning if this account may not read it. */
export async function inspectIdempotencyTable(connections: Connections, syntax: IdempotencySyntax): Promise<string[]> {
  const session = connections.session({ mode: "single", replica: false });
  const { failure } = await session.pipeline([statement(sql`SELECT id FROM ${TABLE} LIMIT 0`)], { prepare: false });
  await session.rollback();
  if (!failure) return [];
  if (!(failure.error instanceof DatabaseError)) throw failure.error;
  if (syntax.isMissingTable(failure.error)) throw missingIdempotencyTable(NAME);
  return [
    `This database user may not use ${NAME}, so mutations with an Idempotency-Key will fail. ` +
      "Grant it SELECT, INSERT, UPDATE and DELETE on the table.",
  ];
}
