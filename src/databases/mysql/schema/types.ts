// Column types as a layout spells them, such as `decimal(12,2) unsigned` or `varchar(80)[]`.

import { tokens, unquote } from "../../portable/schema/tokens";
import { quoteText } from "../sql";

type Family = "integer" | "decimal" | "float" | "datetime" | "date" | "time" | "text" | "bytes" | "other";

export interface MysqlType {
  /** The type of one item: `decimal(12,2) unsigned`. */
  readonly item: string;
  /** The item without its modifiers: `decimal`. */
  readonly base: string;
  readonly family: Family;
  readonly modifiers: readonly number[];
  readonly unsigned: boolean;
  /** The values of an ENUM or a SET. */
  readonly labels: readonly string[];
  readonly list: boolean;
}

const INTEGER_BYTES: Readonly<Record<string, number>> = { tinyint: 1, smallint: 2, mediumint: 3, int: 4, bigint: 8 };
const LARGE_BYTES: Readonly<Record<string, number>> = { tiny: 255, "": 65_535, medium: 16_777_215, long: Infinity };

const FAMILIES: readonly [Family, RegExp][] = [
  ["integer", /^(\w*int|year|bit)$(?<!point)/],
  ["decimal", /^decimal$/],
  ["float", /^(float|double)$/],
  ["datetime", /^(datetime|timestamp)$/],
  ["date", /^date$/],
  ["time", /^time$/],
  ["text", /(char|text|^enum|^set)$/],
  ["bytes", /(binary|blob)$/],
];

export function parseColumnType(type: string): MysqlType {
  const item = type.replace(/\[\]$/, "");
  const base = /^\w*/.exec(item)?.[0].toLowerCase() ?? "";
  return {
    item,
    base,
    family: FAMILIES.find(([, pattern]) => pattern.test(base))?.[0] ?? "other",
    modifiers: /^\w+\((\d+(?:, ?\d+)?)\)/.exec(item)?.[1]?.split(",").map(Number) ?? [],
    unsigned: / unsigned( zerofill)?$/i.test(item),
    labels: item.includes("'")
      ? tokens(item, "mysql").flatMap((token) => (token.kind === "string" ? unquote(token, "mysql") : []))
      : [],
    list: item !== type,
  };
}

export function enumType(labels: readonly string[], base = "enum"): string {
  return `${base}(${labels.map(quoteText).join(",")})`;
}

/** The server's catalog has a question mark for each character beyond the first 65,536. */
export function shownLabel(label: string): string {
  return label.replace(/[\u{10000}-\u{10FFFF}]/gu, "?");
}

/** The type of a JSON field that names none, or `json`. A value that moves to one is wrapped as JSON, not parsed. */
export function isJsonType({ base }: MysqlType): boolean {
  return base === "longtext" || base === "json";
}

/** Whether the column has a character set. */
export function holdsText({ family, list }: MysqlType): boolean {
  return list || family === "text";
}

/** The most bytes of a TEXT or BLOB type. Undefined for other types. */
export function largeBytes({ base }: MysqlType): number | undefined {
  return LARGE_BYTES[/^(\w*)(text|blob)$/.exec(base)?.[1] ?? "none"];
}

/** The lowest and the highest value of an integer type. */
export function rangeOf({ base, unsigned, modifiers: [width = 1] }: MysqlType): readonly [bigint, bigint] {
  if (base === "year") return [1901n, 2155n];
  const count = 1n << BigInt(base === "bit" ? width : 8 * (INTEGER_BYTES[base] ?? 8));
  return unsigned || base === "bit" ? [0n, count - 1n] : [-count / 2n, count / 2n - 1n];
}

/** The most bytes that a value takes in an index, where a character takes four. */
export function keyBytes(type: MysqlType): number {
  const {
    base,
    family,
    modifiers: [size = 1],
  } = type;
  if (type.list || largeBytes(type) !== undefined) return Infinity;
  if (base.endsWith("char")) return 4 * size;
  if (family === "bytes") return size;
  return family === "decimal" ? 30 : (INTEGER_BYTES[base] ?? 8);
}

export function widens(from: MysqlType, to: MysqlType): boolean {
  if (from.list !== to.list) return false;
  const [fromSize = 0, fromScale = 0] = from.modifiers;
  const [toSize = 0, toScale = 0] = to.modifiers;
  // A list holds wire values, and those of Int, BigInt and Decimal are not written alike.
  if (from.list && from.family !== "text" && from.base !== to.base) return false;
  if (from.family === "integer" && from.item !== "tinyint(1)" && to.item !== "tinyint(1)") {
    const [[fromLow, fromHigh], [toLow, toHigh]] = [rangeOf(from), rangeOf(to)];
    if (to.family === "integer") return toLow <= fromLow && toHigh >= fromHigh;
    return to.family === "decimal" && !to.unsigned && toSize - toScale >= String(fromHigh).length;
  }
  if (from.family !== to.family) return false;
  if (from.family === "decimal")
    return toScale >= fromScale && toSize - toScale >= fromSize - fromScale && (from.unsigned || !to.unsigned);
  if (from.family === "datetime" || from.family === "time") return from.base === to.base && toSize >= fromSize;
  if (from.base === "enum" && to.base === "enum") return from.labels.every((label) => to.labels.includes(label));
  if (from.family !== "text" && from.family !== "bytes") return false;
  const longest = from.labels.length > 0 ? Math.max(...from.labels.map(({ length }) => length)) : fromSize;
  const capacity = largeBytes(to);
  if (capacity !== undefined) return capacity >= (largeBytes(from) ?? (from.base === "set" ? 65_535 : 4 * longest));
  return to.base.startsWith("var") && from.base !== "set" && largeBytes(from) === undefined && toSize >= longest;
}
