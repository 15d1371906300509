// Reads from the catalog what actual-column.ts records.

import { familyOf } from "../../../core/api/members";
import type { Entity, Field } from "../../../core/model/model";
import type { PostgresSession } from "../connection/database";
import { qualified } from "../schema/ddl";
import { jsonOf } from "../schema/session";
import { param, sql } from "../sql";
import { actualColumnOf, recordActualColumn, type ActualColumn, type Collation, type OwnType } from "./actual-column";
import { TEXT_TYPES } from "./column-types";

/** A column whose type is resolved through domains and arrays to its base type. */
interface FoundColumn {
  /** The index of its entity. */
  readonly table: number;
  readonly name: string;
  readonly notNull: boolean;
  /** The base type, without and with its modifiers. */
  readonly base: string;
  readonly modified: string;
  /** `typtype` and `typcategory` of the base type. */
  readonly kind: string;
  readonly category: string;
  readonly isBuiltIn: boolean;
  /** Whether this role may name the base type. */
  readonly isUsable: boolean;
  readonly usesCommas: boolean;
  readonly isDomain: boolean;
  /** How many arrays lie between the column's type and the base type. */
  readonly arrays: number;
  readonly itemDomain?: { readonly name: string; readonly isUsable: boolean };
  readonly operators?: OwnType["operators"];
  readonly collation?: Collation;
  readonly moneyScale?: number;
}

export async function inspectColumns(session: PostgresSession, entities: readonly Entity[]): Promise<void> {
  const found = await readColumns(session, entities);
  const columns = new Map(found.map((column) => [`${column.table} ${column.name}`, column]));
  entities.forEach(({ fields }, index) => {
    for (const field of fields) {
      // The SQL of a transform gives a value of the field's own type.
      if (field.source.kind !== "column" || field.transform || field.encrypted) continue;
      const column = columns.get(`${index} ${field.source.name}`);
      recordActualColumn(field.source, column && actualColumn(field, column));
    }
  });
  for (const relation of entities.flatMap(({ relations }) => relations)) {
    if (relation.kind === "owner")
      relation.fields.forEach((link, index) => recordKey(link, relation.references[index]));
  }
}

function recordKey(link: Field, key: Field | undefined): void {
  if (!key || ![link, key].some((field) => actualColumnOf(field)?.collation?.forPatterns)) return;
  const column = actualColumnOf(link);
  recordActualColumn(link.source, { ...column, comparedAs: [...(column?.comparedAs ?? []), key.source] });
}

function actualColumn(field: Field, column: FoundColumn): ActualColumn {
  const { base, modified, itemDomain, collation, moneyScale } = column;
  const { list, format } = field;
  const family = familyOf(field);
  const takesOperands = list && itemDomain?.isUsable && base === modified;
  // Arrays compare only with arrays of the very same type.
  const isOtherArray = itemDomain !== undefined || (TEXT_TYPES.includes(base) && base !== format.type);
  return {
    ownType: family === "text" && column.arrays === Number(list) ? ownTypeOf(column) : undefined,
    itemDomain: takesOperands ? itemDomain.name : undefined,
    needsCast: list ? isOtherArray && !takesOperands : column.isDomain && column.kind === "e",
    collation,
    moneyScale,
    storesJsonNull: family === "json" && !list && !field.required && column.notNull && /^jsonb?$/.test(base),
  };
}

/** Extensions' types, ranges that users made, composite types and the geometric types. */
function ownTypeOf(column: FoundColumn): OwnType | undefined {
  const { modified: name, kind, operators, usesCommas } = column;
  if (!column.isUsable || kind === "e" || (column.isBuiltIn && column.category !== "G")) return undefined;
  // The built-in operators take any range.
  return { name, usesCommas, operators: kind === "r" || kind === "m" ? {} : operators };
}

/** The operators that ORDER BY and a B-tree index use for the type `t`. They may have any name: hstore has `#<#`. */
const OPERATORS = sql`
  SELECT json_object_agg(meaning, format('OPERATOR(%s.%s)', oprnamespace::regnamespace, oprname))
  FROM (
    SELECT ('{<,<=,=,>=,>}'::text[])[amopstrategy], amopopr
    FROM pg_opclass c JOIN pg_am m ON m.oid = opcmethod AND amname = 'btree'
      JOIN pg_amop ON (amopfamily, amoplefttype, amoprighttype) = (opcfamily, t.oid, t.oid)
    WHERE opcintype = t.oid AND opcdefault
    UNION ALL
    SELECT '~~', oid FROM pg_operator WHERE (oprname, oprleft, oprright) = ('~~', t.oid, 'text'::regtype)
  ) AS found(meaning, id) JOIN pg_operator o ON o.oid = id
  HAVING count(*) >= 5 AND bool_and(has_schema_privilege(oprnamespace, 'USAGE'))`;

/** ILIKE refuses a collation that is not deterministic, and so does LIKE before PostgreSQL 18. */
const COLLATION = sql`
  SELECT json_build_object('name', c.oid::regcollation::text, 'forPatterns', CASE WHEN NOT collisdeterministic THEN
    json_build_object('ilike', other, 'like', CASE WHEN current_setting('server_version_num')::int < 180000 THEN other END) END)
  FROM pg_collation c, coalesce(to_regcollation('"und-x-icu"')::text, '"default"') AS other
  WHERE c.oid = a.attcollation AND collname <> 'default' AND has_schema_privilege(collnamespace, 'USAGE')`;

/** It leaves out the columns of which nothing would be recorded, which are nearly all. */
function readColumns(session: PostgresSession, entities: readonly Entity[]): Promise<FoundColumn[]> {
  const names = JSON.stringify(entities.map(({ table }) => qualified(table)));
  return jsonOf(
    session,
    sql`WITH RECURSIVE descent(n, relation, number, type, modifier, arrays, item, required) AS (
        SELECT n, attrelid, attnum, atttypid, atttypmod, 0, NULL::oid, attnotnull
        FROM json_array_elements_text(${param(names)}::json) WITH ORDINALITY given(name, n),
          LATERAL (SELECT * FROM pg_attribute WHERE attrelid = to_regclass(name) AND attnum > 0 AND NOT attisdropped OFFSET 0) a
        WHERE attcollation NOT IN (0, 100) OR atttypid <> ALL ('{bool,int2,int4,int8,numeric,text,varchar,uuid,date,timestamptz}'::regtype[])
        UNION ALL
        SELECT n, relation, number, CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END, greatest(modifier, typtypmod),
          arrays + (typtype <> 'd')::int, coalesce(item, CASE WHEN arrays = 1 AND typtype = 'd' THEN t.oid END), required OR typnotnull
        FROM descent JOIN pg_type t ON t.oid = type WHERE typtype = 'd' OR typinput = 'array_in'::regproc)
      SELECT json_strip_nulls(coalesce(json_agg(json_build_object('table', d.n - 1, 'name', a.attname, 'notNull', required,
        'base', format_type(t.oid, NULL), 'modified', format_type(t.oid, nullif(modifier, -1)), 'kind', t.typtype,
        'category', t.typcategory, 'isBuiltIn', t.oid < 16384, 'isUsable', has_schema_privilege(t.typnamespace, 'USAGE'),
        'usesCommas', t.typdelim = ',', 'isDomain', arrays = 0 AND t.oid <> a.atttypid, 'arrays', arrays,
        'itemDomain', (SELECT json_build_object('name', oid::regtype::text, 'isUsable', has_schema_privilege(typnamespace, 'USAGE'))
          FROM pg_type WHERE oid = item),
        'operators', CASE WHEN t.oid >= 16384 THEN (${OPERATORS}) END, 'collation', (${COLLATION}),
        'moneyScale', CASE WHEN t.oid = 'money'::regtype THEN scale(0::money::numeric) END)), '[]'))
      FROM descent d JOIN pg_type t ON t.oid = d.type JOIN pg_attribute a ON (a.attrelid, a.attnum) = (relation, number)
      WHERE t.typtype <> 'd' AND t.typinput <> 'array_in'::regproc`,
  );
}
