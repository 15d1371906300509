// The column types of MySQL and MariaDB. `uuid`, `jsonb` and `interval` are not among those: they name the columns that
// ddl.ts makes for such values.

import { COMMON_ALIASES, type TypeInfo, type TypeTable } from "../../portable/values/column-types";

/** A decimal without a precision gets the widest column that has room on both sides of the point. */
export const MAX_DECIMAL = { precision: 65, scale: 30 };

const INTEGER_BITS = { int: 32, bigint: 64, smallint: 16, mediumint: 24, tinyint: 8 };
const SIZES = { long: undefined, medium: 2 ** 24 - 1, "": 2 ** 16 - 1, tiny: 255 };

type Entry = readonly [string, TypeInfo];
const withUnsigned = (type: string, info: TypeInfo): Entry[] => [
  [type, info],
  [`${type} unsigned`, { ...info, unsigned: true }],
];

export const MYSQL_TYPES: TypeTable = {
  databaseName: "MySQL",
  known: new Map<string, TypeInfo>([
    ...Object.entries(INTEGER_BITS).flatMap(([type, integerBits]) =>
      withUnsigned(type, { family: "integer", integerBits }),
    ),
    ["bit", { family: "integer", integerBits: 64, unsigned: true, maxLength: 64 }],
    ["year", { family: "integer", integerBits: 16 }],
    ...withUnsigned("decimal", { family: "decimal" }),
    ...withUnsigned("double", { family: "float" }),
    ...withUnsigned("float", { family: "float" }),
    ["boolean", { family: "boolean" }],
    ...Object.entries(SIZES).flatMap(([size, maxBytes]): Entry[] => [
      [`${size}text`, { family: "text", maxBytes }],
      [`${size}blob`, { family: "bytes", maxBytes }],
    ]),
    ["varchar", { family: "text", maxLength: 65_535 }],
    ["char", { family: "text", maxLength: 255, padded: true }],
    ["varbinary", { family: "bytes", maxLength: 65_535 }],
    ["binary", { family: "bytes", maxLength: 255 }],
    ["uuid", { family: "uuid" }],
    ["datetime", { family: "datetime" }],
    ["timestamp", { family: "datetime" }],
    ["date", { family: "date" }],
    ["time", { family: "time" }],
    ["interval", { family: "duration" }],
    ["jsonb", { family: "json" }],
    ["json", { family: "json" }],
  ]),
  aliases: new Map(
    Object.entries({
      ...COMMON_ALIASES,
      integer: "int",
      int4: "int",
      "tinyint(1)": "boolean",
      "double precision": "double",
      float8: "double",
      real: "float",
      float4: "float",
      bytea: "longblob",
    }),
  ),
  defaults: {
    text: "longtext",
    integer: "int",
    decimal: "decimal",
    float: "double",
    boolean: "boolean",
    uuid: "uuid",
    datetime: "datetime",
    date: "date",
    time: "time",
    duration: "interval",
    json: "jsonb",
    bytes: "longblob",
  },
  alsoIn: {
    integer: ["decimal", "boolean"],
    decimal: ["integer"],
    boolean: ["integer"],
    uuid: ["text", "bytes"],
    duration: ["text"],
    json: ["text"],
  },
  maxDecimal: MAX_DECIMAL,
};

const MEMBER = String.raw`'(?:[^'\\]|''|\\.)*'`;
const WITH_MEMBERS = new RegExp(String.raw`^(enum|set) ?\( ?(${MEMBER}(?: ?, ?${MEMBER})*) ?\)$`, "is");
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", 0: "\0" };

/** Parses `enum('a','b')` or `set('a','b')`. */
export function membersOf(type: string): { kind: "enum" | "set"; members: string[] } | undefined {
  const [, kind, list] = WITH_MEMBERS.exec(type.trim()) ?? [];
  if (list === undefined) return undefined;
  const members = [...list.matchAll(new RegExp(MEMBER, "gs"))].map(([member]) =>
    member.slice(1, -1).replace(/''|\\(.)/gs, (_, escaped?: string) => (escaped ? (ESCAPES[escaped] ?? escaped) : "'")),
  );
  return { kind: kind?.toLowerCase() === "set" ? "set" : "enum", members };
}
