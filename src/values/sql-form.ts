import { sql, type Sql } from "../common/sql";
import { cast, type Storage } from "../scalars/storage";
import type { ValueForm, ValueSpec } from "./form";
import type { Place } from "./place";
import { unfinished } from "./unfinished";

/** The half of a form that runs in PostgreSQL. */
type SqlForm = Pick<ValueForm, "operand" | "operands" | "write" | "read" | "rank" | "json" | "storedJson">;

export function sqlForm(spec: ValueSpec, { storage, read, write }: Place, hasCodec: boolean): SqlForm {
  const { type, operand, rank = (value: Sql) => value } = storage;
  const json = (value: Sql): Sql => {
    const finished = hasCodec ? undefined : spec.list ? listJson(spec, storage, value) : itemJson(storage, value);
    return finished ?? unfinished(value);
  };
  return {
    read,
    write,
    json,
    storedJson(stored) {
      if (spec.source?.kind !== "extra") return json(read(stored));
      const isJsonText = spec.list || type === "jsonb";
      return sql`coalesce(${json(read(stored))}, ${unfinished(isJsonText ? sql`nullif(${stored}, 'null')` : stored)})`;
    },
    operand: (text) => (spec.list ? cast(text, `${type}[]`) : (operand?.(text) ?? cast(text, type))),
    operands: (array) =>
      operand
        ? sql`ARRAY(SELECT ${operand(sql`_operand`)} FROM unnest(${cast(array, "text[]")}) _operand)`
        : cast(array, `${type}[]`),
    rank: spec.list ? (value) => value : rank,
  };
}

function itemJson({ json, ordinary }: Storage, value: Sql): Sql | undefined {
  if (!json || !ordinary) return json?.(value);
  return sql`CASE WHEN ${ordinary(value)} THEN ${json(value)} ELSE ${unfinished(value)} END`;
}

/** One odd item leaves the whole list unfinished. */
function listJson({ nullableItems }: ValueSpec, { json, ordinary, nativeJson }: Storage, list: Sql): Sql | undefined {
  if (!json) return undefined;
  const guarded = (body: Sql): Sql =>
    sql`coalesce(CASE WHEN array_ndims(${list}) = 1 THEN ${body} WHEN cardinality(${list}) = 0 THEN '[]' END, ${unfinished(list)})`;
  if (nativeJson) {
    const text = sql`to_json(${list})::text`;
    return guarded(nullableItems ? text : sql`CASE WHEN array_position(${list}, NULL) IS NULL THEN ${text} END`);
  }
  const item = sql`_list.item`;
  const itemText = ordinary ? sql`CASE WHEN ${ordinary(item)} THEN ${json(item)} END` : json(item);
  const text = nullableItems ? sql`CASE WHEN ${item} IS NULL THEN 'null' ELSE ${itemText} END` : itemText;
  return guarded(
    sql`(SELECT CASE WHEN count(${text}) = count(*) THEN '[' || string_agg(${text}, ',') || ']' END FROM unnest(${list}) _list(item))`,
  );
}
