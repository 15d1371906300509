import type { ColumnFormat } from "../../../core/model/model";

/** `numeric(12,2)[]` taken apart. */
export interface SqlType {
  /** `numeric(12,2)` */
  readonly item: string;
  /** `numeric` */
  readonly base: string;
  readonly modifiers: readonly number[];
  readonly array: boolean;
}

const MODIFIERS = /\((\d+(?:, ?-?\d+)?)\)(?!.*")/;

export function parseType(type: string): SqlType {
  const item = type.replace(/(\[\])+$/, "");
  const modifiers = MODIFIERS.exec(item)?.[1]?.split(",").map(Number) ?? [];
  return { item, base: item.replace(MODIFIERS, ""), modifiers, array: item !== type };
}

/** The type with its modifiers, as `format_type` spells it. */
export function typeOf({ type, length, precision, scale }: ColumnFormat): string {
  if (type === "character" || type === "bit") return `${type}(${length ?? 1})`;
  if (type === "character varying" || type === "bit varying") return length === undefined ? type : `${type}(${length})`;
  if (precision === undefined) return type;
  if (type === "numeric") return `numeric(${precision},${scale ?? 0})`;
  return type.replace(/^(timestamp|time|interval)\b/, `$1(${precision})`);
}

export const INTEGER_DIGITS: ReadonlyMap<string, number> = new Map([
  ["smallint", 5],
  ["integer", 10],
  ["bigint", 19],
]);

export type TypeFamily = "text" | "exact" | "float" | "date" | "json";

const FAMILIES: Readonly<Record<TypeFamily, readonly string[]>> = {
  text: ["text", "character varying", "character", "citext"],
  exact: [...INTEGER_DIGITS.keys(), "numeric", "money"],
  float: ["real", "double precision"],
  date: ["date", "timestamp without time zone", "timestamp with time zone"],
  json: ["json", "jsonb"],
};

export function isOf(family: TypeFamily, type: SqlType): boolean {
  return FAMILIES[family].includes(type.base);
}

/** Whether `to` holds every value of `from` as it is, so that nothing needs checking. */
export function widens(from: SqlType, to: SqlType): boolean {
  if (from.array !== to.array) return false;
  const [fromSize = Infinity, fromScale = 0] = from.modifiers;
  const [toSize = Infinity, toScale = 0] = to.modifiers;
  const digits = INTEGER_DIGITS.get(from.base);
  if (digits !== undefined) {
    if (to.base === "numeric") return toScale >= 0 && toSize - toScale >= digits;
    return (INTEGER_DIGITS.get(to.base) ?? 0) >= digits;
  }
  const varying = ["text", "character varying"];
  if (varying.includes(from.base) && varying.includes(to.base)) return toSize >= fromSize;
  if (from.base !== to.base) return false;
  // A numeric without modifiers holds infinities, which one with them does not.
  if (from.base === "numeric")
    return toScale >= fromScale || toSize === Infinity ? toSize - toScale >= fromSize - fromScale : false;
  return /^(time|interval)/.test(from.base) && toSize >= Math.min(fromSize, 6);
}
