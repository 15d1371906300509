// The column types of a model on SQLite. SQLite takes any name for a type, and derives only an affinity from it. A name
// such as UUID or JSON would turn text that looks like a number into one, so the columns that migrations make for such
// values have names that end in `_text`.

import { COMMON_ALIASES, type TypeInfo, type TypeTable } from "../../portable/values/column-types";

/** A double holds every decimal of this many digits. */
export const DOUBLE_DIGITS = 15;

/** The types that a migration spells with `_text`. A decimal is spelled so if a double cannot hold it. */
const TEXT_SPELLINGS: Readonly<Record<string, string>> = {
  uuid: "uuid_text",
  jsonb: "json_text",
  interval: "duration_text",
  datetime: "datetime_text",
  date: "date_text",
  time: "time_text",
  decimal: "decimal_text",
};

export const SQLITE_TYPES: TypeTable = {
  databaseName: "SQLite",
  known: new Map<string, TypeInfo>([
    ["integer", { family: "integer", integerBits: 64 }],
    ["bigint", { family: "integer", integerBits: 64 }],
    ["smallint", { family: "integer", integerBits: 16 }],
    ["decimal", { family: "decimal" }],
    ["real", { family: "float" }],
    ["boolean", { family: "boolean" }],
    ["text", { family: "text" }],
    ["varchar", { family: "text", maxLength: 1_000_000_000 }],
    ["char", { family: "text", maxLength: 1_000_000_000, padded: true }],
    ["blob", { family: "bytes" }],
    ["uuid", { family: "uuid" }],
    ["datetime", { family: "datetime" }],
    ["date", { family: "date" }],
    ["time", { family: "time" }],
    ["interval", { family: "duration" }],
    ["jsonb", { family: "json" }],
    ["json", { family: "json" }],
  ]),
  aliases: new Map(
    Object.entries({
      ...COMMON_ALIASES,
      ...Object.fromEntries(Object.entries(TEXT_SPELLINGS).map(([type, spelling]) => [spelling, type])),
      int: "integer",
      int4: "integer",
      "double precision": "real",
      double: "real",
      float: "real",
      float4: "real",
      float8: "real",
      clob: "text",
      longtext: "text",
      bytea: "blob",
      longblob: "blob",
      timestamp: "datetime",
    }),
  ),
  defaults: {
    text: "text",
    integer: "integer",
    decimal: "decimal",
    float: "real",
    boolean: "boolean",
    uuid: "uuid",
    datetime: "datetime",
    date: "date",
    time: "time",
    duration: "interval",
    json: "jsonb",
    bytes: "blob",
  },
  alsoIn: {
    integer: ["decimal", "boolean"],
    decimal: ["integer", "float", "text"],
    float: ["decimal"],
    boolean: ["integer"],
    uuid: ["text", "bytes"],
    datetime: ["text", "date"],
    date: ["text", "datetime"],
    time: ["text"],
    duration: ["text"],
    json: ["text"],
  },
  maxDecimal: { precision: 1000, scale: 1000 },
};

export type Affinity = "integer" | "text" | "blob" | "real" | "numeric";

export function affinityOf(declared: string): Affinity {
  if (/int/i.test(declared)) return "integer";
  if (/char|clob|text/i.test(declared)) return "text";
  if (/blob|^$/i.test(declared)) return "blob";
  return /real|floa|doub/i.test(declared) ? "real" : "numeric";
}

/** The type that a migration declares for a format, without its modifiers. */
export function declaredType({ type, precision }: { readonly type: string; readonly precision?: number }): string {
  if (type === "json") return "text";
  return type === "decimal" && (precision ?? Infinity) <= DOUBLE_DIGITS ? type : (TEXT_SPELLINGS[type] ?? type);
}
