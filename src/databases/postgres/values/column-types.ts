// PostgreSQL's column types: their spellings, their modifiers, and what each one can hold.

import type { ParsedType } from "../../../core/model/database-types";
import type { ColumnFormat } from "../../../core/model/model";
import { snakeCase } from "../../../core/model/naming";
import type { Rejection } from "../../../core/model/report";
import type { ScalarName } from "../../../core/scalars/names";
import type { ColumnLimits } from "../../../core/scalars/scalar";

/** PostgreSQL silently truncates longer identifiers, enum labels and values of the type `name`. */
export const MAX_NAME_BYTES = 63;
/** The scale of money under most settings of `lc_monetary`. */
export const MONEY_SCALE = 2;

/** Maps other spellings to those of `format_type`, which are the ones that a `ColumnFormat` holds. */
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

const INTEGER_BITS = new Map([
  ["smallint", 16],
  ["integer", 32],
  ["bigint", 64],
]);

export const INTEGER_TYPES = [...INTEGER_BITS.keys()];
export const TEXT_TYPES = ["text", "character varying", "character"];
const TYPES_WITH_LENGTH = ["character varying", "character", "bit", "bit varying"];
export const TYPES_WITH_SECONDS = [
  "timestamp with time zone",
  "timestamp without time zone",
  "time with time zone",
  "time without time zone",
  "interval",
];

/** The built-in types that can hold each scalar. A scalar that is not listed is text, and any column can hold it. */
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

/** False for a domain, an extension's type, and any other type that `COLUMN_TYPES` does not list. */
export function isKnownType(type: string): boolean {
  return BUILT_IN.has(type);
}

const WORD = String.raw`(?:"(?:[^"]|"")+"|[\p{L}_][\p{L}\p{N}_$]*)`;
const TYPE = new RegExp(
  String.raw`^(${WORD}(?:[. ]${WORD})*) ?(?:\(([-\w, ]+)\))?((?: [a-z]+)*) ?((?:\[\d*\])*)$`,
  "iu",
);

/** Parses a type such as `VARCHAR(80)` or `timestamp(3) with time zone[]`. Gives undefined for any other text. */
export function parseSqlType(text: string): ParsedType | undefined {
  const spelled = text.trim().replace(/"[^"]*"|[^"]+/g, (part) => {
    return part.startsWith('"') ? part : part.toLowerCase().replace(/\s+/g, " ");
  });
  const [, head, modifiers, tail = "", brackets] = TYPE.exec(spelled) ?? [];
  if (head === undefined) return undefined;
  // A list has one dimension. An array with more counts as an unknown type, and is served as text.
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

/** `enum Interval` cannot be the type `interval`: PostgreSQL would find the built-in type first. */
export function enumTypeName(enumName: string): string {
  const name = snakeCase(enumName);
  return CATALOG_TYPE_NAMES.has(name) ? `${name}_enum` : name;
}

/** PostgreSQL reads `char` as `char(1)` and `numeric(5)` as `numeric(5, 0)`, and text with a length is a varchar. */
export function withImpliedModifiers(format: ColumnFormat): ColumnFormat {
  const { type, length, precision, scale } = format;
  return {
    ...format,
    type: type === "text" && length !== undefined ? "character varying" : type,
    length: length ?? (type === "character" || type === "bit" ? 1 : undefined),
    scale: scale ?? (type === "numeric" && precision !== undefined ? 0 : undefined),
  };
}

export function modifierProblem({ type, length, precision, scale, round }: ColumnFormat): Rejection | undefined {
  const hasSeconds = TYPES_WITH_SECONDS.includes(type);
  if (length !== undefined && !TYPES_WITH_LENGTH.includes(type)) {
    return [`A column of type ${type} has no length.`, "Remove length; numbers take precision and scale."];
  }
  if (length !== undefined && length < 1) return ["A column's length is at least 1.", "Raise it."];
  if (type === "numeric") {
    if (scale !== undefined && precision === undefined) {
      return ["A scale needs a precision, the number of digits in total.", `Write precision: 18, scale: ${scale}.`];
    }
    if (precision !== undefined && (precision < 1 || precision > 1000)) {
      return ["The precision of a numeric is from 1 to 1000.", "Change it."];
    }
  } else if (scale !== undefined || (precision !== undefined && !hasSeconds)) {
    const modifier = scale === undefined ? "precision" : "scale";
    return [`A column of type ${type} has no ${modifier}.`, "Remove it, or make the field a Decimal."];
  } else if (precision !== undefined && (precision < 0 || precision > 6)) {
    return ["PostgreSQL keeps 0 to 6 fraction digits of a second.", "Change the precision."];
  }
  if (round && precision === undefined && type !== "money" && !INTEGER_TYPES.includes(type)) {
    return ["There are no decimals to round to.", "Use round on a Decimal with a scale, or a time with a precision."];
  }
  return undefined;
}

/** The number of decimals that a column keeps, or undefined if it keeps any number of them. */
export function scaleOf({ type, precision, scale }: ColumnFormat): number | undefined {
  if (type === "money") return scale ?? MONEY_SCALE;
  return scale ?? (precision !== undefined || INTEGER_BITS.has(type) ? 0 : undefined);
}

export function limitsOf(format: ColumnFormat): ColumnLimits {
  const { type, length, precision, round } = format;
  return {
    // An encrypted or `@extra` UUID is formatted as a uuid, and so keeps its hyphens whatever length its field has.
    length: type === "uuid" ? undefined : length,
    maxBytes: type === "name" ? MAX_NAME_BYTES : undefined,
    padded: type === "character",
    integerBits: INTEGER_BITS.get(type),
    precision,
    scale: scaleOf(format),
    finiteOnly: type !== "numeric",
    round,
  };
}
