// The table of published messages, and every statement on it. A transaction numbers its messages under a lock that it
// holds until it commits. So the numbers are in the order of the commits, and a position is the last number read.

import { MESSAGES_MODEL_NAME, type TableLayout } from "../../engine/migrate/layout/layout";
import { type MessageLog, PAGE_SIZE } from "../../engine/subscriptions/message-log";
import { unavailable } from "../common/failures";
import { requiredColumn } from "../common/own-tables";
import type { PortableSession } from "./database";
import { join, name, param, raw, sql, statement, type Sql } from "./sql";

const NAME = "espalier_message";
const TABLE = name(NAME);

/** With this many messages of the largest size, a statement still fits in MariaDB's default packet. */
const ROWS_PER_INSERT = 100;

export interface MessageSyntax {
  readonly types: { readonly integer: string; readonly bytes: string };
  /** The time in milliseconds since 1970. */
  readonly now: Sql;
  /** Waits for the lock, holds it until the session ends, and gives 1. Not needed where writers run one at a time. */
  readonly lock?: Sql;
}

export function messageTable({ types }: MessageSyntax): TableLayout {
  return {
    name: NAME,
    modelName: MESSAGES_MODEL_NAME,
    columns: [
      requiredColumn("id", types.integer, "BigInt"),
      requiredColumn("created_ms", types.integer, "BigInt"),
      requiredColumn("format", types.integer, "BigInt"),
      requiredColumn("body", types.bytes, "Bytes"),
    ],
    constraints: [
      { kind: "primary key", name: `${NAME}_pkey`, columns: ["id"] },
      { kind: "index", name: `${NAME}_created_ms_idx`, columns: ["created_ms"] },
    ],
  };
}

export function createMessageLog({ now, lock }: MessageSyntax): MessageLog<PortableSession> {
  const numberOf = async (session: PortableSession, query: Sql) =>
    Number((await session.query(statement(query))).rows[0]?.[0] ?? 0);
  const integer = (value: number) => param(BigInt(value));
  const lastId = sql`SELECT max(id) FROM ${TABLE}`;

  return {
    async append(session, messages) {
      if (lock && (await numberOf(session, lock)) !== 1)
        throw unavailable(new Error("The wait for the table of messages was interrupted."));
      const first = (await numberOf(session, lastId)) + 1;
      const rows = messages.map(
        ({ format, text }, index) =>
          sql`(${integer(first + index)}, ${now}, ${integer(format)}, ${param(Buffer.from(text))})`,
      );
      for (let start = 0; start < rows.length; start += ROWS_PER_INSERT) {
        const values = join(rows.slice(start, start + ROWS_PER_INSERT), ", ");
        await session.query(statement(sql`INSERT INTO ${TABLE} (id, created_ms, format, body) VALUES ${values}`));
      }
    },

    now: (session) => numberOf(session, sql`SELECT ${now}`),

    async read(session, after) {
      const since = (time: number) => sql`SELECT min(id) - 1 FROM ${TABLE} WHERE created_ms >= ${integer(time)}`;
      const id =
        typeof after === "string"
          ? Number(after)
          : await numberOf(session, sql`SELECT coalesce((${since(after)}), (${lastId}))`);
      const { rows } = await session.query(
        statement(
          sql`SELECT id, format, body FROM ${TABLE} WHERE id > ${integer(id)} ORDER BY id LIMIT ${raw(String(PAGE_SIZE))}`,
        ),
      );
      return {
        position: String(Number(rows.at(-1)?.[0] ?? id)),
        messages: rows.map(([, format, body]) => ({
          format: Number(format),
          text: Buffer.from(body as Buffer).toString(),
        })),
      };
    },

    /** The last message stays, since the next one takes its number from it. */
    async prune(session, keepMs) {
      const last = await numberOf(
        session,
        sql`SELECT max(id) FROM (SELECT id FROM ${TABLE} WHERE created_ms < ${now} - ${integer(keepMs)} AND id < (${lastId})
          ORDER BY created_ms LIMIT 10000) old`,
      );
      if (last > 0) await session.query(statement(sql`DELETE FROM ${TABLE} WHERE id <= ${integer(last)}`));
      return last > 0;
    },
  };
}
