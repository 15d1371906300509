import type { ScalarName } from "../scalars/names";
import type { ColumnFormat } from "./model";
import { snakeCase } from "./naming";

const ALIASES = new Map([
  ["int2", "smallint"],
  ["int", "integer"],
  ["int4", "integer"],
  ["int8", "bigint"],
  ["decimal", "numeric"],
  ["float4", "real"],
  ["float", "double precision"],
  ["float8", "double precision"],
  ["bool", "boolean"],
  ["varchar", "character varying"],
  ["char", "character"],
  ["varbit", "bit varying"],
  ["timestamp", "timestamp without time zone"],
  ["timestamptz", "timestamp with time zone"],
  ["time", "time without time zone"],
  ["timetz", "time with time zone"],
]);

export const INTEGER_TYPES = ["smallint", "integer", "bigint"];
export const TEXT_TYPES = ["text", "character varying", "character"];
export const TYPES_WITH_LENGTH = ["character varying", "character", "bit", "bit varying"];
export const TYPES_WITH_SECONDS = [
  "timestamp with time zone",
  "timestamp without time zone",
  "time with time zone",
  "time without time zone",
  "interval",
];

/** The built-in types that can hold each scalar. A scalar that is not listed is text, the form that any type has. */
export const COLUMN_TYPES: Partial<Record<ScalarName, readonly string[]>> = {
  Int: [...INTEGER_TYPES, "numeric"],
  BigInt: [...INTEGER_TYPES, "numeric"],
  Float: ["double precision", "real"],
  Decimal: ["numeric", "money", ...INTEGER_TYPES],
  Boolean: ["boolean"],
  UUID: ["uuid", "bytea", ...TEXT_TYPES],
  ID: ["uuid", "bytea", ...TEXT_TYPES],
  DateTime: ["timestamp with time zone", "timestamp without time zone"],
  LocalDateTime: ["timestamp without time zone"],
  Date: ["date"],
  LocalTime: ["time without time zone"],
  Duration: ["interval"],
  JSON: ["jsonb", "json", "text", "character varying"],
  Bytes: ["bytea"],
};

const BUILT_IN = new Set(Object.values(COLUMN_TYPES).flat());

/** False for a domain, an extension's type, or any other of which nothing is known here. */
export function isKnownType(type: string): boolean {
  return BUILT_IN.has(type);
}

const WORD = String.raw`(?:"(?:[^"]|"")+"|[\p{L}_][\p{L}\p{N}_$]*)`;
const TYPE = new RegExp(
  String.raw`^(${WORD}(?:[. ]${WORD})*) ?(?:\(([-\w, ]+)\))?((?: [a-z]+)*) ?((?:\[\d*\])*)$`,
  "iu",
);

/** Reads a type as SQL spells it, `VARCHAR(80)` or `timestamp(3) with time zone[]`. Undefined if it is none. */
export function parseSqlType(text: string): (ColumnFormat & { readonly array: boolean }) | undefined {
  const spelled = text.trim().replace(/"[^"]*"|[^"]+/g, (part) => {
    return part.startsWith('"') ? part : part.toLowerCase().replace(/\s+/g, " ");
  });
  const [, head, modifiers, tail = "", brackets] = TYPE.exec(spelled) ?? [];
  if (head === undefined) return undefined;
  // A list has one dimension. An array with more is a type like any other unknown one, served in its text form.
  if (brackets?.includes("][")) return { type: text.trim().replace(/(\[\d*\])+$/, "[]"), array: false };
  const array = Boolean(brackets);
  const type = ALIASES.get(head + tail) ?? head + tail;
  if (modifiers === undefined) return { type, array };

  const numbers = modifiers.split(",").map(Number);
  const [first, second] = numbers;
  if (numbers.every(Number.isInteger)) {
    if (type === "numeric" && numbers.length <= 2) return { type, precision: first, scale: second, array };
    if (TYPES_WITH_LENGTH.includes(type) && numbers.length === 1) return { type, length: first, array };
    if (TYPES_WITH_SECONDS.includes(type) && numbers.length === 1) return { type, precision: first, array };
  }
  // The modifiers of other types, as in `vector(3)`, stay a part of the name.
  return isKnownType(type) ? undefined : { type: text.trim().replace(/\s*(\[\d*\])+$/, ""), array };
}

/** Types of pg_catalog, which hide a type of the same name in any other schema. */
export const CATALOG_TYPE_NAMES = new Set(
  `any bit bool box bytea char cid cidr circle date inet internal interval json line macaddr money name numeric oid path
   point polygon record text tid time timestamp trigger unknown uuid varchar void xid xml`.split(/\s+/),
);

/** `enum Interval` cannot be the type `interval`: PostgreSQL would find its own first. */
export function enumTypeName(enumName: string): string {
  const name = snakeCase(enumName);
  return CATALOG_TYPE_NAMES.has(name) ? `${name}_enum` : name;
}

export const SYSTEM_COLUMNS = new Set(["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"]);
