import { param, sql, type Sql } from "../../databases/postgres/sql";
import type { Catalogue } from "../../databases/postgres/schema/catalog/catalogue";
import {
  CHECKS,
  COLUMNS,
  FOREIGN_KEYS,
  INDEXES,
  RESOLVED_TYPES,
  TRIGGERS,
} from "../../databases/postgres/schema/catalog/queries";
import { inSession, jsonOf } from "../../databases/postgres/schema/run/session";
import type { PostgresSession } from "../../databases/postgres/connection/database";
import type { Connections } from "../../databases/postgres/connection/database";
import { listText } from "../../core/values/list-text";

/** Reads the catalogue in one statement. Without `schemas`, it reads all but PostgreSQL's own and Espalier's. */
export function reflect(database: Connections, schemas?: readonly string[]): Promise<Catalogue> {
  return inSession(database, "snapshot", (session) => reflectIn(session, schemas));
}

export function reflectIn(session: PostgresSession, schemas?: readonly string[]): Promise<Catalogue> {
  const wanted = schemas ? sql`n.nspname = ANY (${param(listText(schemas))}::text[])` : sql`true`;
  return jsonOf<Catalogue>(session, catalogueSql(wanted));
}

function catalogueSql(wanted: Sql): Sql {
  const usersOwn = sql`n.nspname !~ '^pg_' AND n.nspname NOT IN ('information_schema', 'espalier')`;
  return sql`
    WITH RECURSIVE ${RESOLVED_TYPES}
    SELECT json_strip_nulls(json_build_object(
      'defaultSchema', coalesce(current_schema(), 'public'),
      'schemas', ARRAY(SELECT n.nspname FROM pg_namespace n WHERE ${usersOwn} ORDER BY 1),
      'enums', ARRAY(
        SELECT json_build_object('schema', n.nspname, 'name', t.typname, 'comment', obj_description(t.oid, 'pg_type'),
          'labels', ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder))
        FROM pg_type t JOIN pg_namespace n ON n.oid = t.typnamespace WHERE t.typtype = 'e' ORDER BY n.nspname, t.typname),
      'relations', ARRAY(
        SELECT json_build_object('oid', c.oid::text, 'schema', n.nspname, 'name', c.relname,
          'kind', CASE c.relkind WHEN 'r' THEN 'table' WHEN 'p' THEN 'partitioned' WHEN 'v' THEN 'view'
            WHEN 'm' THEN 'materialized view' ELSE 'foreign' END,
          'partitionOf', (SELECT json_build_object('schema', rn.nspname, 'name', r.relname)
            FROM pg_class r JOIN pg_namespace rn ON rn.oid = r.relnamespace
            WHERE c.relispartition AND r.oid = pg_partition_root(c.oid)),
          'comment', obj_description(c.oid, 'pg_class'),
          'readable', has_schema_privilege(n.oid, 'USAGE') AND has_any_column_privilege(c.oid, 'SELECT'),
          'inherited', c.relkind = 'r' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid),
          'populated', c.relispopulated,
          'fillsOnInsert', EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgtype & 7 = 7 AND tgenabled <> 'D'),
          'columns', ARRAY(${COLUMNS}), 'indexes', ARRAY(${INDEXES}), 'foreignKeys', ARRAY(${FOREIGN_KEYS}),
          'checks', ARRAY(${CHECKS}), 'auditTriggers', ARRAY(${TRIGGERS}))
        FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
        WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND ${usersOwn} AND ${wanted} AND NOT EXISTS (
          SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')
        ORDER BY n.nspname, c.relname)))`;
}
