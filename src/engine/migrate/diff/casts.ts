import { INTEGER_DIGITS, isOf, type SqlType } from "../layout/types";
import { uuidAs, uuidFrom } from "../layout/uuid";

/** One value's type, with the scalar that gives it its meaning. */
export interface Held extends SqlType {
  readonly scalar?: string;
}

/** How to change a value that is not null. Both take and give SQL. */
export interface Cast {
  readonly convert: (value: string) => string;
  /** True, or an error, for a value that `convert` would not keep. */
  readonly unfit: (value: string) => string;
  /** A choice that the user should hear of. */
  readonly remark?: string;
}

export function holdsUuid({ scalar }: Pick<Held, "scalar">): boolean {
  return scalar === "UUID" || scalar === "ID";
}

/** A value is kept if converting it back gives the same. */
export function castBetween(from: Held, to: Held): Cast {
  const convert = (value: string): string => cast(value, from, to);
  const unfit = (value: string): string =>
    `${meaning(cast(convert(value), to, from), from)} IS DISTINCT FROM ${meaning(value, from)}`;
  return { convert, unfit, remark: remarkOn(from, to) };
}

function remarkOn(from: Held, to: Held): string | undefined {
  const zoned = [from, to].filter(({ base }) => base === "timestamp with time zone");
  if (zoned.length === 1 && isOf("date", from) && isOf("date", to)) return "taking times as UTC";
  return wrapsAsJson(from, to) ? "each value becoming a JSON string, number or boolean" : undefined;
}

/** Text that stays in a text column is parsed, while a value that moves to a JSON column is wrapped. */
function wrapsAsJson(from: Held, to: Held): boolean {
  return from.scalar !== "JSON" && !isOf("json", from) && isOf("json", to);
}

function meaning(value: string, type: Held): string {
  if (holdsUuid(type)) return uuidFrom(type, value);
  if (type.scalar === "JSON") return `${value}::jsonb`;
  // Not every type has equality, and that of intervals and of some collations is too kind.
  return isOf("exact", type) ? value : `${value}::text COLLATE "C"`;
}

function cast(value: string, from: Held, to: Held): string {
  if (holdsUuid(from) && holdsUuid(to)) return `${uuidAs(to, uuidFrom(from, value))}::${to.item}`;
  if (holdsUuid(from)) return `${uuidFrom(from, value)}::text::${to.item}`;
  if (holdsUuid(to)) return `${uuidAs(to, `${value}::text::uuid`)}::${to.item}`;
  if (wrapsAsJson(from, to)) return `to_jsonb(${value})::${to.item}`;
  if (wrapsAsJson(to, from)) return `(${value} #>> '{}')::${to.item}`;
  if (from.scalar !== "JSON" && to.scalar === "JSON") return `${value}::text::json::${to.item}`;
  if (isOf("text", from) && to.base === "bytea") return `convert_to(${value}, 'UTF8')`;
  if (from.base === "bytea" && isOf("text", to)) return `convert_from(${value}, 'UTF8')::${to.item}`;
  if (from.base === "boolean" && INTEGER_DIGITS.has(to.base)) return `${value}::integer::${to.item}`;
  if (INTEGER_DIGITS.has(from.base) && to.base === "boolean") return `${value}::integer::boolean`;
  if ([from, to].some(({ base }) => base === "money") && isOf("exact", from) && isOf("exact", to))
    return `${value}::numeric::${to.item}`;
  // A direct cast keeps only 15 digits of a double.
  if (isOf("float", from) && isOf("exact", to)) return `${value}::text::numeric::${to.item}`;
  const direct =
    from.base === to.base || (["exact", "date"] as const).some((family) => isOf(family, from) && isOf(family, to));
  return direct ? `${value}::${to.item}` : `${value}::text::${to.item}`;
}

/** From a cast of one value to a cast of the column, either side of which may be a list. */
export function acrossLists(item: Cast, from: SqlType, to: SqlType): Cast {
  const { convert, unfit, remark } = item;
  if (!from.array && !to.array) return item;
  if (!from.array)
    return { remark, unfit, convert: (value) => `CASE WHEN ${value} IS NOT NULL THEN ARRAY[${convert(value)}] END` };
  if (!to.array) {
    const only = (value: string): string => `(${value})[1]`;
    return {
      remark,
      convert: (value) => convert(only(value)),
      unfit: (value) => `(cardinality(${value}) <> 1 OR ${only(value)} IS NULL OR ${unfit(only(value))})`,
    };
  }
  const items = (value: string): string => `FROM unnest(${value}) WITH ORDINALITY AS items(item, position)`;
  return {
    remark,
    convert: (value) =>
      `CASE WHEN ${value} IS NOT NULL THEN ARRAY(SELECT ${convert("item")} ${items(value)} ORDER BY position) END`,
    unfit: (value) =>
      `(array_ndims(${value}) > 1 OR EXISTS (SELECT ${items(value)} WHERE item IS NOT NULL AND ${unfit("item")}))`,
  };
}
