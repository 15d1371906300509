// Reads the change log. A position is a snapshot, and the changes since are those of the transactions that it could not
// see yet. A serial number would not do, since transactions commit in another order than they draw their numbers.

import { defined } from "../../../core/common/errors";
import { columnName } from "../../../core/model/fields";
import { baseOf } from "../../../core/model/inheritance";
import { identifyingFields } from "../../../core/model/live";
import type { Entity, Field, Model } from "../../../core/model/model";
import { listText } from "../../../core/values/list-text";
import type { ChangeLog, LoggedChange, LogPage } from "../../../engine/live/change-log";
import type { Connections, PostgresSession } from "../connection/database";
import { tableSql } from "../read/table";
import { LIVE_TRIGGERS } from "../schema/render/live";
import { inSession, jsonOf } from "../schema/session";
import { param, raw, sql, sqlText, statement } from "../sql";
import { canLog } from "./keys";
import { actualColumnOf } from "../values/actual-column";

const FORMAT = 1;
/** A reader that is further behind than these runs everything again, which is then cheaper than catching up. */
const MAX_ENTRIES = 20_000;
const MAX_KEY_BYTES = 4_000_000;
const PRUNED_AT_ONCE = 10_000;

type Entry = [format: number, schema: string, table: string, columns: string, rows: (string | null)[][] | null];

interface LoggedTable {
  readonly entity: Entity;
  readonly fields: readonly Field[];
  /** The argument that its triggers have in this version of the model. */
  readonly columns: string;
}

interface FoundTable {
  readonly schema: string;
  readonly name: string;
  readonly hasTriggers: boolean;
  /** A statement that names a partition fires no trigger of its parent, and a policy may read any table. */
  readonly hasBlindSpot: boolean;
}

/** Finds which tables the log covers, and gives a warning for those that it should cover and does not. */
export async function openChangeLog(
  model: Model,
  connections: Connections,
): Promise<{ changeLog?: ChangeLog<PostgresSession>; warnings: string[] }> {
  const entities = model.entities.filter((entity) => entity.logsChanges && baseOf(entity) === entity);
  const names = listText(entities.map((entity) => sqlText(tableSql(entity))));
  const triggers = listText(LIVE_TRIGGERS.map(({ name }) => name));
  const { found, isUsable } = await inSession(connections, "single", (session) =>
    jsonOf<{ found: (FoundTable | null)[]; isUsable: boolean | null }>(
      session,
      sql`SELECT json_build_object('found', ARRAY(
          SELECT (SELECT json_build_object('schema', n.nspname, 'name', c.relname,
              'hasBlindSpot', c.relkind <> 'r' OR c.relrowsecurity
                OR EXISTS (SELECT FROM pg_inherits WHERE c.oid IN (inhparent, inhrelid)),
              'hasTriggers', ${raw(String(LIVE_TRIGGERS.length))} = (SELECT count(*) FROM pg_trigger
                WHERE tgrelid = c.oid AND tgenabled IN ('O', 'A') AND tgname = ANY (${param(triggers)}::name[])))
            FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.oid = to_regclass(given.name))
          FROM unnest(${param(names)}::text[]) WITH ORDINALITY given(name, place) ORDER BY place),
        'isUsable', (SELECT has_schema_privilege(n.oid, 'USAGE')
            AND has_table_privilege(c.oid, 'SELECT') AND has_table_privilege(c.oid, 'DELETE')
          FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
          WHERE n.nspname = 'espalier' AND c.relname = 'change_log'))`,
    ),
  );
  const fallback = "so live queries run again on a timer.";
  if (isUsable === false) {
    const hint = "Grant it USAGE on the schema espalier, and SELECT and DELETE on the table.";
    return { warnings: [`This database role may not use espalier.change_log, ${fallback} ${hint}`] };
  }
  const tables = new Map<string, LoggedTable>();
  const unlogged: string[] = [];
  entities.forEach((entity, index) => {
    const table = found[index];
    if (!table?.hasTriggers) unlogged.push(entity.table.name);
    else if (!table.hasBlindSpot) tables.set(JSON.stringify([table.schema, table.name]), loggedTable(entity));
  });
  const hint = 'Run "espalier migrate new", then "espalier migrate up".';
  return {
    changeLog: isUsable ? new PostgresChangeLog(tables) : undefined,
    warnings: unlogged.length > 0 ? [`No triggers log the changes of ${unlogged.join(", ")}, ${fallback} ${hint}`] : [],
  };
}

function loggedTable(entity: Entity): LoggedTable {
  const byColumn = new Map(
    identifyingFields(entity)
      .filter(canLog)
      .map((field) => [columnName(field), field]),
  );
  const columns = [...byColumn.keys()].sort();
  return { entity, fields: columns.map((name) => defined(byColumn.get(name), "a field")), columns: listText(columns) };
}

class PostgresChangeLog implements ChangeLog<PostgresSession> {
  readonly #fields: ReadonlyMap<Entity, readonly Field[]>;

  constructor(private readonly tables: ReadonlyMap<string, LoggedTable>) {
    this.#fields = new Map([...tables.values()].map(({ entity, fields }) => [entity, fields]));
  }

  keyFields(entity: Entity): readonly Field[] | undefined {
    return this.#fields.get(entity);
  }

  hasOneText(field: Field): boolean {
    const { ownType, collation, comparedAs } = actualColumnOf(field) ?? {};
    return canLog(field) && !ownType && !collation?.forPatterns && !comparedAs?.length;
  }

  async read(session: PostgresSession, since: string | undefined): Promise<LogPage> {
    const old = sql`${param(since ?? null)}::pg_snapshot`;
    const query = sql`SELECT pg_current_snapshot(), json_agg(json_build_array(format, table_schema, table_name, columns,
        CASE WHEN bytes <= ${raw(String(MAX_KEY_BYTES))} THEN keys END))
      FROM (SELECT *, sum(pg_column_size(keys)) OVER (ROWS UNBOUNDED PRECEDING) AS bytes FROM espalier.change_log
        WHERE xid >= pg_snapshot_xmax(${old}) AND xid < pg_snapshot_xmax(pg_current_snapshot())
          OR xid = ANY (ARRAY(SELECT pg_snapshot_xip(${old})))
        LIMIT ${raw(String(MAX_ENTRIES + 1))}) entries`;
    // A prepared plan from when the log was empty would go on scanning all of it.
    const [[position, json] = []] = await session.query(statement(query), { prepare: false });
    const entries = JSON.parse(json ?? "[]") as Entry[];
    const isUnknown = entries.length > MAX_ENTRIES || entries.some(([format]) => format !== FORMAT);
    return {
      position: defined(position, "a snapshot"),
      changes: isUnknown ? undefined : entries.flatMap((entry) => this.#changeOf(entry)),
    };
  }

  /** During a deploy, the triggers may be those of another version of the model, and log other columns. */
  #changeOf([, schema, name, columns, rows]: Entry): LoggedChange | [] {
    const table = this.tables.get(JSON.stringify([schema, name]));
    return table ? { entity: table.entity, rows: (columns === table.columns && rows) || undefined } : [];
  }

  /** An entry from the future was restored from a dump of another server, and would otherwise stay for ever. */
  async prune(session: PostgresSession, before: string): Promise<boolean> {
    const old = sql`${param(before)}::pg_snapshot`;
    const query = sql`WITH pruned AS (DELETE FROM espalier.change_log WHERE ctid = ANY (ARRAY(
        SELECT ctid FROM espalier.change_log WHERE xid < pg_snapshot_xmax(${old}) AND pg_visible_in_snapshot(xid, ${old})
          OR xid >= pg_snapshot_xmax(pg_current_snapshot())
        LIMIT ${raw(String(PRUNED_AT_ONCE))})) RETURNING 1) SELECT count(*) FROM pruned`;
    const [[count] = []] = await session.query(statement(query), { prepare: false });
    return Number(count) > 0;
  }
}
