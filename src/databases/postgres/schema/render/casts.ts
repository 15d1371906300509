// The expressions that convert a value to another type, and that detect a value which the conversion would change.

import { holdsUuid, type ColumnLayout } from "../../../../engine/migrate/layout/layout";
import type { ColumnConversion, Rename } from "../../../../engine/migrate/operations";
import { quoteText } from "../../sql";
import { renamingCase } from "../ddl";
import {
  inFamily,
  INTEGER_DIGITS,
  splitType,
  uuidAs,
  uuidFrom,
  wrapsAsJson,
  type ScalarType,
  type SqlType,
} from "../types";

/** Both functions take and give SQL, for a value that is not null. */
export interface ValueCast {
  readonly convert: (value: string) => string;
  /** A condition that is true, or raises an error, for a value that `convert` would not keep. */
  readonly isLossy: (value: string) => string;
}

/** The cast of a whole column, and the type to read its old values as. */
export function columnCast(
  before: ColumnLayout,
  after: ColumnLayout,
  conversion: ColumnConversion,
): ValueCast & { readonly readAs: string } {
  const declared = splitType(before.type);
  // A native enum's values are read as text, since its type may have been renamed or replaced by then.
  const from = {
    ...(conversion.fromNativeEnum ? { ...splitType("text"), array: declared.array } : declared),
    scalar: before.scalar,
  };
  const to = { ...splitType(after.type), scalar: after.scalar };
  const item = conversion.enumValues ? enumCast(conversion.enumValues, to) : castBetween(from, to);
  return { ...acrossLists(item, from, to), readAs: from.item + (from.array ? "[]" : "") };
}

function enumCast(values: readonly Rename[], to: SqlType): ValueCast {
  const renames = values.filter((value) => value.from !== value.to);
  const allowed = values.map(({ from }) => quoteText(from)).join(", ");
  return {
    convert: (value) => `${renamingCase(`${value}::text`, renames)}::${to.item}`,
    isLossy: (value) => (values.length === 0 ? "true" : `${value}::text NOT IN (${allowed})`),
  };
}

/** A value is kept if converting it there and back gives the same value. */
export function castBetween(from: ScalarType, to: ScalarType): ValueCast {
  const convert = (value: string): string => castValue(value, from, to);
  const isLossy = (value: string): string =>
    `${comparable(castValue(convert(value), to, from), from)} IS DISTINCT FROM ${comparable(value, from)}`;
  return { convert, isLossy };
}

function comparable(value: string, type: ScalarType): string {
  if (holdsUuid(type)) return uuidFrom(type, value);
  if (type.scalar === "JSON") return `${value}::jsonb`;
  // Text is compared, since some types have no equality, and that of intervals and some collations is too lax.
  return inFamily("exact", type) ? value : `${value}::text COLLATE "C"`;
}

function castValue(value: string, from: ScalarType, to: ScalarType): string {
  if (holdsUuid(from) && holdsUuid(to)) return `${uuidAs(to, uuidFrom(from, value))}::${to.item}`;
  if (holdsUuid(from)) return `${uuidFrom(from, value)}::text::${to.item}`;
  if (holdsUuid(to)) return `${uuidAs(to, `${value}::text::uuid`)}::${to.item}`;
  if (wrapsAsJson(from, to)) return `to_jsonb(${value})::${to.item}`;
  if (wrapsAsJson(to, from)) return `(${value} #>> '{}')::${to.item}`;
  if (from.scalar !== "JSON" && to.scalar === "JSON") return `${value}::text::json::${to.item}`;
  if (inFamily("text", from) && to.base === "bytea") return `convert_to(${value}, 'UTF8')`;
  if (from.base === "bytea" && inFamily("text", to)) return `convert_from(${value}, 'UTF8')::${to.item}`;
  if (from.base === "boolean" && INTEGER_DIGITS.has(to.base)) return `${value}::integer::${to.item}`;
  if (INTEGER_DIGITS.has(from.base) && to.base === "boolean") return `${value}::integer::boolean`;
  if ([from, to].some(({ base }) => base === "money") && inFamily("exact", from) && inFamily("exact", to))
    return `${value}::numeric::${to.item}`;
  // A direct cast keeps only 15 digits of a double.
  if (inFamily("float", from) && inFamily("exact", to)) return `${value}::text::numeric::${to.item}`;
  const direct =
    from.base === to.base ||
    (["exact", "date"] as const).some((family) => inFamily(family, from) && inFamily(family, to));
  return direct ? `${value}::${to.item}` : `${value}::text::${to.item}`;
}

/** Turns a cast of one value into a cast of a column, where either type may be a list. */
export function acrossLists(item: ValueCast, from: SqlType, to: SqlType): ValueCast {
  const { convert, isLossy } = item;
  if (!from.array && !to.array) return item;
  if (!from.array)
    return { isLossy, convert: (value) => `CASE WHEN ${value} IS NOT NULL THEN ARRAY[${convert(value)}] END` };
  if (!to.array) {
    const only = (value: string): string => `(${value})[1]`;
    return {
      convert: (value) => convert(only(value)),
      isLossy: (value) => `(cardinality(${value}) <> 1 OR ${only(value)} IS NULL OR ${isLossy(only(value))})`,
    };
  }
  const items = (value: string): string => `FROM unnest(${value}) WITH ORDINALITY AS items(item, position)`;
  return {
    convert: (value) =>
      `CASE WHEN ${value} IS NOT NULL THEN ARRAY(SELECT ${convert("item")} ${items(value)} ORDER BY position) END`,
    isLossy: (value) =>
      `(array_ndims(${value}) > 1 OR EXISTS (SELECT ${items(value)} WHERE item IS NOT NULL AND ${isLossy("item")}))`,
  };
}
