// The table of published messages, and every statement on it. As in the change log, a position is a snapshot, so that
// writers need no lock. Its statements run as the connection's own role.

import { defined } from "../../core/common/errors";
import { listText } from "../../core/values/list-text";
import { MESSAGES_MODEL_NAME, type TableLayout } from "../../engine/migrate/layout/layout";
import { type MessageLog, PAGE_SIZE } from "../../engine/subscriptions/message-log";
import { requiredColumn } from "../common/own-tables";
import type { PostgresSession } from "./connection/database";
import { literal, name, param, sql, statement } from "./sql";

const NAME = "message";
const TABLE = name("espalier", NAME);
const NOW = sql`floor(extract(epoch FROM clock_timestamp()) * 1000)::bigint`;

export const MESSAGE_TABLE: TableLayout = {
  schema: "espalier",
  name: NAME,
  modelName: MESSAGES_MODEL_NAME,
  columns: [
    { ...requiredColumn("id", "bigint", "BigInt"), identity: true },
    requiredColumn("xid", "bigint", "BigInt"),
    requiredColumn("created_ms", "bigint", "BigInt"),
    requiredColumn("format", "smallint", "Int"),
    requiredColumn("body", "text", "String"),
  ],
  constraints: [
    { kind: "primary key", name: `${NAME}_pkey`, columns: ["id"] },
    { kind: "index", name: `${NAME}_xid_idx`, columns: ["xid"] },
    { kind: "index", name: `${NAME}_created_ms_idx`, columns: ["created_ms"] },
  ],
};

/** What was committed after `since`, a snapshot or a time. Between two pages of that, it has an end and the last id. */
type Position = [since: string | number, until?: string, lastId?: string];

export const messageLog: MessageLog<PostgresSession> = {
  async append(session, messages) {
    const formats = listText(messages.map(({ format }) => String(format)));
    const bodies = listText(messages.map(({ text }) => text));
    await session.asSystem().query(
      statement(sql`
        INSERT INTO ${TABLE} (xid, created_ms, format, body)
        SELECT pg_current_xact_id()::text::bigint, ${NOW}, format, body
        FROM unnest(${param(formats)}::smallint[], ${param(bodies)}::text[]) WITH ORDINALITY given(format, body, place)
        ORDER BY place`),
    );
  },

  async now(session) {
    return Number((await session.query(statement(sql`SELECT ${NOW}`)))[0]?.[0]);
  },

  async read(session, after) {
    const [since, until, lastId = "0"]: Position =
      typeof after === "number" ? [after] : (JSON.parse(after) as Position);
    const old = sql`${param(String(since))}::pg_snapshot`;
    const isNew =
      typeof since === "number"
        ? sql`created_ms >= ${param(String(since))}::bigint`
        : sql`(xid >= pg_snapshot_xmax(${old})::text::bigint
            OR xid = ANY (ARRAY(SELECT pg_snapshot_xip(${old})::text::bigint)))`;
    const end = until === undefined ? sql`pg_current_snapshot()` : sql`${param(until)}::pg_snapshot`;
    // The `+ 0` keeps the planner from walking the whole table in the order of its key.
    const query = sql`SELECT ${end}, json_agg(json_build_array(id::text, format, body) ORDER BY id)
      FROM (SELECT * FROM ${TABLE} WHERE ${isNew} AND pg_visible_in_snapshot(xid::text::xid8, ${end})
        AND id + 0 > ${param(lastId)}::bigint ORDER BY id + 0 LIMIT ${literal(PAGE_SIZE)}) page`;
    // A prepared plan from when the table was empty would go on scanning all of it.
    const [[snapshot, json] = []] = await session.query(statement(query), { prepare: false });
    const rows = JSON.parse(json ?? "[]") as [id: string, format: number, text: string][];
    const reached = defined(snapshot, "a snapshot");
    const position: Position = rows.length === PAGE_SIZE ? [since, reached, rows.at(-1)?.[0]] : [reached];
    return { position: JSON.stringify(position), messages: rows.map(([, format, text]) => ({ format, text })) };
  },

  async prune(session, keepMs) {
    const query = sql`WITH pruned AS (DELETE FROM ${TABLE} WHERE id = ANY (ARRAY(
        SELECT id FROM ${TABLE} WHERE created_ms < (SELECT ${NOW} - ${param(String(keepMs))}::bigint)
        LIMIT 10000 FOR UPDATE SKIP LOCKED)) RETURNING 1) SELECT count(*) FROM pruned`;
    return Number((await session.query(statement(query), { prepare: false }))[0]?.[0]) > 0;
  },
};
