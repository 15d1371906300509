// Column types as `format_type` spells them, which is how a layout stores them.

import type { ColumnFormat } from "../../../core/model/model";

/** The parts of a type such as `numeric(12,2)[]`. */
export interface SqlType {
  /** The type of one item: `numeric(12,2)`. */
  readonly item: string;
  /** The item without its modifiers: `numeric`. */
  readonly base: string;
  readonly modifiers: readonly number[];
  readonly array: boolean;
}

const MODIFIERS = /\((\d+(?:, ?-?\d+)?)\)(?!.*")/;

export function splitType(type: string): SqlType {
  const item = type.replace(/(\[\])+$/, "");
  const modifiers = MODIFIERS.exec(item)?.[1]?.split(",").map(Number) ?? [];
  return { item, base: item.replace(MODIFIERS, ""), modifiers, array: item !== type };
}

export function spellType({ type, length, precision, scale }: ColumnFormat): string {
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

export function inFamily(family: TypeFamily, type: SqlType): boolean {
  return FAMILIES[family].includes(type.base);
}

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
  // A numeric without modifiers can hold infinities, and one with modifiers cannot.
  if (from.base === "numeric")
    return toScale >= fromScale || toSize === Infinity ? toSize - toScale >= fromSize - fromScale : false;
  return /^(time|interval)/.test(from.base) && toSize >= Math.min(fromSize, 6);
}

/** Converts an expression of type `uuid` to the form in which a column of `type` stores it. */
export function uuidAs(type: SqlType, uuid: string): string {
  if (type.base === "uuid") return uuid;
  if (type.base === "bytea") return `uuid_send(${uuid})`;
  return type.modifiers[0] === 32 ? `replace(${uuid}::text, '-', '')` : `${uuid}::text`;
}

export function uuidFrom(type: SqlType, stored: string): string {
  if (type.base === "uuid") return stored;
  return type.base === "bytea" ? `encode(${stored}, 'hex')::uuid` : `${stored}::text::uuid`;
}

/** A value that moves to a JSON column is wrapped as JSON. Text that becomes JSON in a text column is parsed. */
export function wrapsAsJson(from: ScalarType, to: ScalarType): boolean {
  return from.scalar !== "JSON" && !inFamily("json", from) && inFamily("json", to);
}

/** A type with the scalar that gives its values their meaning. */
export interface ScalarType extends SqlType {
  readonly scalar?: string;
}
