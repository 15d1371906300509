import { sql, type Sql } from "../../sql";

// The parts of the statement in reflect.ts. Those about one relation call it `c`.

/** Each type that a column has, followed through domains and arrays to what is at the bottom, as `resolved`. */
export const RESOLVED_TYPES = sql`
  descent(origin, type, modifier, list, required, fallback, depth) AS (
    SELECT DISTINCT atttypid, atttypid, -1, false, false, NULL::text COLLATE "C", 0 FROM pg_attribute WHERE attnum > 0
    UNION ALL
    SELECT origin, CASE t.typtype WHEN 'd' THEN t.typbasetype ELSE t.typelem END, greatest(modifier, t.typtypmod),
      list OR t.typtype <> 'd', required OR (t.typnotnull AND NOT list),
      coalesce(fallback, CASE WHEN NOT list THEN pg_get_expr(t.typdefaultbin, 0) END), depth + 1
    FROM descent JOIN pg_type t ON t.oid = descent.type
    WHERE t.typtype = 'd' OR EXISTS (SELECT FROM pg_type item WHERE item.oid = t.typelem AND item.typarray = t.oid)
  ),
  resolved AS MATERIALIZED (
    SELECT jsonb_object_agg(origin, jsonb_build_object('type', type, 'modifier', modifier, 'list', list,
      'required', required, 'fallback', fallback)) AS types
    FROM (SELECT DISTINCT ON (origin) * FROM descent ORDER BY origin, depth DESC) AS bottom
  )`;

export const COLUMNS = sql`
  SELECT json_build_object('name', a.attname, 'comment', col_description(c.oid, a.attnum),
    'readable', has_column_privilege(c.oid, a.attnum, 'SELECT'),
    'declaredType', format_type(a.atttypid, a.atttypmod),
    'type', format_type(r.type, greatest(a.atttypmod, r.modifier)) || CASE WHEN r.list THEN '[]' ELSE '' END,
    'enum', (SELECT json_build_object('schema', tn.nspname, 'name', t.typname)
      FROM pg_type t JOIN pg_namespace tn ON tn.oid = t.typnamespace WHERE t.oid = r.type AND t.typtype = 'e'),
    'dimensions', a.attndims, 'notNull', r.required OR a.attnotnull AND NOT EXISTS (SELECT FROM pg_constraint
      WHERE conrelid = c.oid AND contype = 'n' AND conkey[1] = a.attnum AND NOT convalidated),
    'default', CASE WHEN a.attgenerated = '' THEN coalesce(pg_get_expr(d.adbin, d.adrelid), r.fallback) END,
    'generated', CASE WHEN a.attgenerated <> '' THEN pg_get_expr(d.adbin, d.adrelid) END,
    'identity', CASE a.attidentity WHEN 'a' THEN 'always' WHEN 'd' THEN 'by default' END,
    'views', (SELECT array_agg(DISTINCT w.ev_class::regclass::text) FROM pg_depend p JOIN pg_rewrite w ON w.oid = p.objid
      WHERE p.classid = 'pg_rewrite'::regclass AND p.refclassid = 'pg_class'::regclass
        AND p.refobjid = c.oid AND p.refobjsubid = a.attnum AND w.ev_class <> c.oid))
  FROM pg_attribute a LEFT JOIN pg_attrdef d ON (d.adrelid, d.adnum) = (a.attrelid, a.attnum),
    jsonb_to_record((SELECT types FROM resolved) -> a.atttypid::text)
      AS r(type oid, modifier integer, list boolean, required boolean, fallback text)
  WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum`;

function columnNames(relation: Sql, numbers: Sql): Sql {
  return sql`ARRAY(SELECT (SELECT attname FROM pg_attribute WHERE attrelid = ${relation} AND attnum = number)
    FROM unnest(${numbers}) WITH ORDINALITY AS key(number, position) ORDER BY position)`;
}

export const INDEXES = sql`
  SELECT json_build_object('name', ic.relname, 'primary', i.indisprimary, 'unique', i.indisunique,
    'columns', ${columnNames(sql`c.oid`, sql`(i.indkey::smallint[])[0:i.indnkeyatts - 1]`)},
    'descending', ARRAY(SELECT flags & 1 = 1 FROM unnest(i.indoption::smallint[]) AS flags),
    'method', (SELECT amname FROM pg_am WHERE oid = ic.relam),
    'partial', i.indpred IS NOT NULL, 'valid', i.indisvalid)
  FROM pg_index i JOIN pg_class ic ON ic.oid = i.indexrelid WHERE i.indrelid = c.oid ORDER BY ic.relname`;

/** A foreign key to a partitioned table has a copy for each partition of the target, which is left out. */
export const FOREIGN_KEYS = sql`
  SELECT json_build_object('name', k.conname, 'columns', ${columnNames(sql`c.oid`, sql`k.conkey`)},
    'target', json_build_object('schema', tn.nspname, 'name', t.relname),
    'references', ${columnNames(sql`t.oid`, sql`k.confkey`)},
    'onDelete', CASE k.confdeltype WHEN 'a' THEN 'NO ACTION' WHEN 'r' THEN 'RESTRICT' WHEN 'c' THEN 'CASCADE'
      WHEN 'n' THEN 'SET NULL' ELSE 'SET DEFAULT' END,
    'validated', k.convalidated, 'inherited', k.conparentid <> 0,
    'temporal', coalesce((to_jsonb(k) -> 'conperiod')::boolean, false))
  FROM pg_constraint k JOIN pg_class t ON t.oid = k.confrelid JOIN pg_namespace tn ON tn.oid = t.relnamespace
  WHERE k.conrelid = c.oid AND k.contype = 'f'
    AND NOT EXISTS (SELECT FROM pg_constraint parent WHERE parent.oid = k.conparentid AND parent.conrelid = c.oid)
  ORDER BY k.conname`;

export const CHECKS = sql`
  SELECT json_build_object('name', conname, 'sql', pg_get_expr(conbin, conrelid))
  FROM pg_constraint WHERE conrelid = c.oid AND contype = 'c' ORDER BY conname`;

/** Arguments are kept as bytes, each ended by a zero. */
export const TRIGGERS = sql`
  SELECT json_build_object('name', g.tgname, 'arguments', ARRAY(
    SELECT convert_from(decode(found[1], 'hex'), current_setting('server_encoding'))
    FROM regexp_matches(encode(g.tgargs, 'hex'), '((?:(?!00)..)*)00', 'g') AS found))
  FROM pg_trigger g JOIN pg_proc p ON p.oid = g.tgfoid
  WHERE g.tgrelid = c.oid AND g.tgenabled IN ('O', 'A') AND p.proname = 'audit' AND p.pronamespace = to_regnamespace('espalier')`;
