import { sql, type Sql } from "../sql";
import { type Storage } from "../../../core/scalars/storage";
import type { ValueForm, ValueSpec } from "../../../core/values/form";
import { type ValueLocation, valueLocationOf } from "./location";
import { unfinished } from "./unfinished";
import { once } from "../../../core/common/once";
import { cast } from "./casts";
import { asText } from "./casts";

/** The SQL that reads, compares and writes the values of a `ValueForm`. */
export interface SqlForm {
  /** Casts a parameter, or a `text` expression, holding `toOperand`'s or `read(...)::text`'s text so that it compares with `read`. */
  operand(text: Sql): Sql;
  /** The same for an untyped parameter that holds an array of such texts. Not for list fields. */
  operands(array: Sql): Sql;
  /** What to assign to the column, from a `text` expression holding `toText`'s text. */
  write(text: Sql): Sql;
  /** The value that filters, order and keys see, from the stored one. It hides no plain column from its index. */
  read(stored: Sql): Sql;
  /**
   * What order, `lt` and JSON's filters compare, from a read value or an operand: itself, but for enums out of declared
   * order and for JSON that is not jsonb.
   */
  rank(value: Sql): Sql;
  /** The wire value as JSON text, from a read value; NULL for NULL. It may be `unfinished(value)`. */
  json(value: Sql): Sql;
  /** `json(read(stored))`, except that an `@extra` key of the wrong type, which reads as NULL, is `unfinished`. */
  storedJson(stored: Sql): Sql;
}

const sqlForms = new WeakMap<ValueForm, SqlForm>();

export function sqlFormOf(form: ValueForm): SqlForm {
  return once(sqlForms, form, ({ spec, hasCodec }) => {
    const plain = createSqlForm(spec, valueLocationOf(spec), hasCodec);
    if (!spec.encrypted) return plain;
    return { ...plain, read: (stored) => stored, write: asText, json: unfinished, storedJson: unfinished };
  });
}

function createSqlForm(spec: ValueSpec, { storage, read, write }: ValueLocation, hasCodec: boolean): SqlForm {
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
