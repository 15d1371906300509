import { getOrCreate } from "../../../core/common/util";
import type { ValueForm, ValueSpec } from "../../../core/values/form";
import { sql, type Sql } from "../sql";
import { perActualColumn } from "./actual-column";
import { asText, cast } from "./casts";
import { valueLocationOf, type ValueLocation } from "./location";
import type { Storage } from "./storage";
import { unfinished } from "./unfinished";

/** The SQL that reads, compares and writes the values of a `ValueForm`. */
export interface SqlForm {
  /** Casts the text from `toOperand` or `read(...)::text` so that it compares with a read value. */
  operand(text: Sql): Sql;
  /** Casts an untyped parameter that holds an array of operands. List fields do not support it. */
  operands(array: Sql): Sql;
  /** Gives what to assign to the column, from a `text` expression that holds the result of `toText`. */
  write(text: Sql): Sql;
  /** Gives the *read value*, which filters, order and keys see. A plain column is left bare, for its index. */
  read(stored: Sql): Sql;
  /**
   * Gives what order, `lt` and JSON filters compare. That is the read value or the operand itself, except for JSON
   * that is not jsonb, and for enums whose stored order is not their declared order.
   */
  rank(value: Sql): Sql;
  /** Gives the wire value of a read value as JSON text, or else `unfinished(value)`. NULL stays NULL. */
  json(value: Sql): Sql;
  /** Is `json(read(stored))`, except that an `@extra` key of the wrong type, which reads as NULL, is `unfinished`. */
  storedJson(stored: Sql): Sql;
}

const sqlForms = new WeakMap<ValueForm, () => SqlForm>();

export function sqlFormOf(form: ValueForm): SqlForm {
  return getOrCreate(sqlForms, form, ({ spec, hasCodec }) =>
    perActualColumn(spec, (): SqlForm => {
      const plain = createSqlForm(spec, valueLocationOf(spec), hasCodec);
      if (!spec.encrypted) return plain;
      return { ...plain, read: (stored) => stored, write: asText, json: unfinished, storedJson: unfinished };
    }),
  )();
}

function createSqlForm(spec: ValueSpec, { storage, read, write }: ValueLocation, hasCodec: boolean): SqlForm {
  const { type, operand, operandCasts = [type], rank = (value: Sql) => value } = storage;
  const arrayCasts = operandCasts.map((item) => `${item}[]`);
  const json = (value: Sql): Sql => {
    const inSql = hasCodec ? undefined : spec.list ? listJson(spec, storage, value) : itemJson(storage, value);
    return inSql ?? unfinished(value);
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
    operand: (text) => (spec.list ? cast(text, ...arrayCasts) : (operand?.(text) ?? cast(text, ...operandCasts))),
    operands: (array) =>
      operand
        ? sql`ARRAY(SELECT ${operand(sql`_operand`)} FROM unnest(${cast(array, "text[]")}) _operand)`
        : cast(array, ...arrayCasts),
    rank: spec.list ? (value) => value : rank,
  };
}

function itemJson({ json, jsonIsExact }: Storage, value: Sql): Sql | undefined {
  if (!json || !jsonIsExact) return json?.(value);
  return sql`CASE WHEN ${jsonIsExact(value)} THEN ${json(value)} ELSE ${unfinished(value)} END`;
}

/** If SQL cannot serialize one of the items, the whole list is left to JavaScript. */
function listJson(
  { nullableItems }: ValueSpec,
  { json, jsonIsExact, nativeJson }: Storage,
  list: Sql,
): Sql | undefined {
  if (!json) return undefined;
  const guarded = (body: Sql): Sql =>
    sql`coalesce(CASE WHEN array_ndims(${list}) = 1 THEN ${body} WHEN cardinality(${list}) = 0 THEN '[]' END, ${unfinished(list)})`;
  if (nativeJson) {
    const text = sql`to_json(${list})::text`;
    return guarded(nullableItems ? text : sql`CASE WHEN array_position(${list}, NULL) IS NULL THEN ${text} END`);
  }
  const item = sql`_list.item`;
  const itemText = jsonIsExact ? sql`CASE WHEN ${jsonIsExact(item)} THEN ${json(item)} END` : json(item);
  const text = nullableItems ? sql`CASE WHEN ${item} IS NULL THEN 'null' ELSE ${itemText} END` : itemText;
  return guarded(
    sql`(SELECT CASE WHEN count(${text}) = count(*) THEN '[' || string_agg(${text}, ',') || ']' END FROM unnest(${list}) _list(item))`,
  );
}
