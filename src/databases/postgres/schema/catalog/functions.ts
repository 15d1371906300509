// Reads functions and procedures from the catalog, with the types of their parameters and results.

import { defined } from "../../../../core/common/errors";
import { getOrCreate } from "../../../../core/common/util";
import type { CatalogFunction, CatalogParameter, CatalogType } from "../../../../engine/functions/catalog";
import type { PostgresSession } from "../../connection/database";
import { param, sql, type Sql } from "../../sql";
import { jsonOf } from "../session";
import { IS_USER_SCHEMA } from "./query";
import { mappingOf } from "./read";

interface RawFunction extends Omit<CatalogFunction, "parameters" | "outputs"> {
  readonly returns: string;
  /** `mode` is a letter of `proargmodes`. */
  readonly parameters: readonly { name?: string; type: string; mode: string; default?: string }[];
}

interface RawType {
  readonly schema: string;
  readonly name: string;
  /** The name for casts, which implies no modifier. */
  readonly sql: string;
  /** The letter in `typtype`. */
  readonly kind: string;
  readonly visible: boolean;
  /** A domain's base type, or an array's item type. */
  readonly inner?: string;
  /** A domain's base type with its modifiers. */
  readonly modified?: string;
  readonly columns: readonly { name: string; type: string }[];
}

/** Reads the functions of these names in all schemas or, without names, those in the schemas that users made. */
export async function readFunctions(session: PostgresSession, names?: readonly string[]): Promise<CatalogFunction[]> {
  const chosen = names
    ? sql`p.proname IN (SELECT json_array_elements_text(${param(JSON.stringify(names))}::json))`
    : IS_USER_SCHEMA;
  const { functions, types } = await jsonOf<{ functions: RawFunction[]; types?: Record<string, RawType> }>(
    session,
    functionsQuery(chosen),
  );
  const typeOf = typeResolver(types ?? {});
  return functions.map((found) => translate(found, typeOf));
}

function functionsQuery(chosen: Sql): Sql {
  return sql`
    WITH RECURSIVE chosen AS (
      SELECT p.*, n.nspname, coalesce(p.proallargtypes, p.proargtypes::oid[]) AS types
      FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace WHERE ${chosen}
    ), used(type) AS (
      SELECT unnest(types || prorettype) FROM chosen
      UNION
      SELECT unnest(ARRAY[t.typbasetype, t.typelem] || ARRAY(
        SELECT atttypid FROM pg_attribute WHERE attrelid = t.typrelid AND attnum > 0))
      FROM used JOIN pg_type t ON t.oid = used.type
    )
    SELECT json_strip_nulls(json_build_object(
      'functions', ARRAY(
        SELECT json_build_object('id', p.oid::text, 'schema', p.nspname, 'name', p.proname,
          'signature', format('%I.%I(%s)', p.nspname, p.proname, pg_get_function_identity_arguments(p.oid)),
          'inputTypes', oidvectortypes(p.proargtypes),
          'comment', obj_description(p.oid, 'pg_proc'),
          'kind', CASE WHEN p.prorettype IN ('trigger'::regtype, 'event_trigger'::regtype) THEN 'trigger'
            WHEN p.prokind = 'f' THEN 'function' WHEN p.prokind = 'p' THEN 'procedure' ELSE 'aggregate' END,
          'visible', pg_function_is_visible(p.oid), 'volatile', p.provolatile = 'v', 'runsAsOwner', p.prosecdef,
          'executable', has_schema_privilege(p.pronamespace, 'USAGE') AND has_function_privilege(p.oid, 'EXECUTE'),
          'fromExtension', EXISTS (
            SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype IN ('e', 'i')),
          'returnsSet', p.proretset, 'returns', p.prorettype::text,
          'parameters', ARRAY(
            SELECT json_build_object('name', nullif(p.proargnames[place], ''), 'type', type::text,
              'mode', coalesce(p.proargmodes[place], 'i'), 'default', pg_get_function_arg_default(p.oid, place::int))
            FROM unnest(p.types) WITH ORDINALITY AS parameter(type, place) ORDER BY place))
        FROM chosen p ORDER BY p.nspname, p.proname, p.pronargs, pg_get_function_identity_arguments(p.oid) COLLATE "C"),
      'types', (
        SELECT json_object_agg(t.oid, json_build_object('schema', n.nspname, 'name', t.typname, 'kind', t.typtype,
          'sql', format_type(t.oid, -1), 'visible', pg_table_is_visible(t.typrelid),
          'inner', coalesce(nullif(t.typbasetype, 0), (SELECT oid FROM pg_type WHERE oid = t.typelem AND typarray = t.oid))::text,
          'modified', CASE WHEN t.typtypmod <> -1 THEN format_type(t.typbasetype, t.typtypmod) END,
          'columns', ARRAY(SELECT json_build_object('name', attname, 'type', atttypid::text) FROM pg_attribute
            WHERE attrelid = t.typrelid AND attnum > 0 AND NOT attisdropped ORDER BY attnum)))
        FROM used JOIN pg_type t ON t.oid = used.type JOIN pg_namespace n ON n.oid = t.typnamespace)))`;
}

function translate(
  { returns, parameters, ...found }: RawFunction,
  typeOf: (id: string) => CatalogType,
): CatalogFunction {
  // Only the call of a procedure lists its OUT parameters.
  const listed = parameters.filter(({ mode }) => "ibv".includes(mode) || found.kind === "procedure");
  const outputs = parameters
    .filter(({ mode }) => "obt".includes(mode))
    .map(({ name, type }, index) => ({ name: name ?? `column${index + 1}`, type: typeOf(type) }));
  const result = typeOf(returns);
  return {
    ...found,
    parameters: listed.map(({ mode, type, ...parameter }): CatalogParameter => ({
      ...parameter,
      type: typeOf(type),
      mode: mode === "v" ? "variadic" : mode === "o" ? "output" : "input",
    })),
    outputs: outputs.length > 0 || result.declared === "void" ? outputs : [{ name: "espalier$result", type: result }],
  };
}

function typeResolver(types: Readonly<Record<string, RawType>>): (id: string) => CatalogType {
  const known = new Map<string, CatalogType>();
  const typeOf = (id: string): CatalogType => getOrCreate(known, id, () => resolve(defined(types[id], "a type")));

  function resolve({ schema, name, sql: declared, kind, visible, inner, modified, columns }: RawType): CatalogType {
    const plain = { declared, base: declared, list: false };
    if (inner !== undefined) {
      const type = typeOf(inner);
      if (kind === "d") return { ...type, declared, value: modified === undefined ? type.value : valueOf(modified) };
      // An array of a domain over an array has no list form.
      return type.list ? plain : { ...type, declared, base: `${type.base}[]`, list: true };
    }
    if (kind === "p") return plain;
    if (kind !== "c") return { ...plain, value: valueOf(declared), enum: kind === "e" ? { schema, name } : undefined };
    const values = columns.map((column) => ({ name: column.name, type: typeOf(column.type) }));
    return { ...plain, row: { schema, name, visible, columns: values } };
  }
  return typeOf;
}

function valueOf(type: string): CatalogType["value"] {
  return mappingOf(type, 1);
}
