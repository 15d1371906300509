import fc from "fast-check";
import { LosslessNumber } from "../../../src/core/common/json";
import { postgres } from "../../../src/databases/postgres";

const digits = (max: number) => fc.stringMatching(new RegExp(`^[0-9]{1,${max}}$`));
const sign = fc.constantFrom("", "-");
const decimal = (whole: number, decimals: number) =>
  fc.tuple(sign, digits(whole), digits(decimals)).map(([s, a, b]) => `${s}${a}.${b}`);
const text = fc.oneof(
  fc.string({ unit: "binary", maxLength: 8 }).filter((it) => !it.includes("\0")),
  fc.constantFrom("", "NULL", 'a"b', "a\\b", "{a,b}", " x ", "\u0002x", "line\nbreak", "'"),
);
const instant = fc
  .oneof(
    fc.date({ min: new Date("1800-01-01"), max: new Date("2100-01-01"), noInvalidDate: true }),
    fc.date({ min: new Date("-004700-01-01"), max: new Date("+020000-01-01"), noInvalidDate: true }),
    fc.constantFrom("0000-12-31T23:59:59Z", "0001-01-01T00:00Z", "9999-12-31T23:59:59.999Z").map((it) => new Date(it)),
  )
  .map((date) => date.toISOString().slice(0, -1));
const local = fc.tuple(instant, fc.constantFrom("", "000", "001", "120", "999")).map((parts) => parts.join(""));
const orInfinite = (values) => fc.oneof({ weight: 9, arbitrary: values }, fc.constantFrom("Infinity", "-Infinity"));
const count = fc.oneof(fc.constant(0), fc.integer({ min: -2000, max: 2000 }));
const duration = fc
  .tuple(count, count, count, count, count, count, fc.constantFrom("", ".5", ".000001", ".123456"))
  .map(([y, m, d, h, i, s, fraction]) => `P${y}Y${m}M${d}DT${h}H${i}M${s}${fraction}S`);
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(text, fc.boolean(), fc.integer(), fc.constant(new LosslessNumber("123456789012345678.123456789"))),
    fc.array(fc.option(tie("json")), { maxLength: 3 }),
    fc.dictionary(fc.oneof(text, fc.constant("__proto__")), fc.option(tie("json")), { maxKeys: 3 }),
  ),
}));
const uuid = fc.oneof(fc.uuid(), fc.uuid().map((it) => it.toUpperCase().replaceAll("-", ""))); // prettier-ignore
const names = fc.constantFrom("LOW", "MID", "HIGH");

function scalar(base, column: string, values, format = {}) {
  const type = { kind: "scalar", base };
  return {
    title: `${base} as ${column}`,
    type,
    column,
    values,
    format: { type: postgres.types.defaultType({ kind: "scalar", base }), ...format },
  };
}

function level(as, column: string, type: string, codes: unknown[]) {
  const values = ["LOW", "MID", "HIGH"].map((name, index) => ({ name, stored: codes[index] }));
  const declared = { name: `Level${column.replace(/\W/g, "")}`, storage: { as }, values };
  return {
    title: `an enum as ${column}`,
    type: { kind: "enum", enum: declared },
    column,
    values: names,
    format: { type },
  };
}

export const LEVEL_TYPE = `CREATE TYPE level AS ENUM ('in progress', 'PG-13', 'it''s "x"')`;

/** Each scalar in each column that can hold it, with wire values that fit. */
export const STORAGES = [
  scalar("String", "text", text),
  scalar("String", "varchar(20)", text, { type: "character varying", length: 20 }),
  scalar(
    "String",
    "char(20)",
    text.map((it) => it.trimEnd()),
    { type: "character", length: 20 },
  ),
  scalar("String", "int4range", fc.constantFrom("[1,5)", "empty", "(,3)"), { type: "int4range" }),
  scalar("String", "tsvector", fc.constantFrom("'a' 'b':2", "'c'"), { type: "tsvector" }),
  scalar("String", "point", fc.constantFrom("(1,2)", "(0.5,-3)"), { type: "point" }),
  scalar("String", "box", fc.constantFrom("(3,4),(1,2)"), { type: "box" }),
  scalar("String", "xml", fc.constantFrom('<a b="c">d</a>', "e"), { type: "xml" }),
  scalar("String", "bit(3)", fc.constantFrom("101", "000"), { type: "bit", length: 3 }),
  scalar("IP", "inet", fc.constantFrom("192.0.2.1", "192.0.2.0/24", "2001:db8::1", "2001:db8::/32"), { type: "inet" }),
  scalar("Boolean", "boolean", fc.boolean()),
  scalar("Int", "integer", fc.integer()),
  scalar("Int", "smallint", fc.integer({ min: -32768, max: 32767 }), { type: "smallint" }),
  scalar("Int", "bigint", fc.integer(), { type: "bigint" }),
  scalar("Int", "numeric(12)", fc.integer(), { type: "numeric", precision: 12 }),
  scalar("BigInt", "bigint", fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(String)),
  scalar("BigInt", "integer", fc.integer(), { type: "integer" }),
  scalar("BigInt", "numeric(30)", digits(30), { type: "numeric", precision: 30 }),
  scalar(
    "Float",
    "double precision",
    fc.double({ noNaN: true, noDefaultInfinity: true }).map((it) => it + 0),
  ),
  scalar(
    "Float",
    "real",
    fc.oneof(
      decimal(3, 3).map((it) => Number(it) + 0),
      fc.constantFrom(1e-45, 3.4028235e38),
    ),
    { type: "real" },
  ),
  scalar("Decimal", "numeric", fc.oneof(orInfinite(decimal(30, 20)), fc.constantFrom("NaN", "1e30", 2.5, "-0.0"))),
  scalar("Decimal", "numeric(8,3)", decimal(5, 3), { precision: 8, scale: 3 }),
  scalar("Decimal", "money", decimal(15, 2), { type: "money" }),
  scalar("Decimal", "integer", fc.integer(), { type: "integer" }),
  scalar("UUID", "uuid", uuid),
  scalar("UUID", "char(32)", uuid, { type: "character", length: 32 }),
  scalar("UUID", "char(36)", uuid, { type: "character", length: 36 }),
  scalar("UUID", "bytea", uuid, { type: "bytea" }),
  scalar(
    "DateTime",
    "timestamptz",
    orInfinite(fc.tuple(local, fc.constantFrom("Z", "+05:45", "-12:00")).map((it) => it.join(""))),
  ),
  scalar(
    "DateTime",
    "timestamp",
    local.map((it) => `${it}Z`),
    { type: "timestamp without time zone" },
  ),
  scalar("LocalDateTime", "timestamp", orInfinite(local)),
  scalar("Date", "date", orInfinite(instant.map((it) => it.split("T")[0]))),
  scalar(
    "LocalTime",
    "time",
    fc.oneof(
      local.map((it) => it.split("T")[1]),
      fc.constant("24:00"),
    ),
  ),
  scalar("Duration", "interval", duration),
  scalar(
    "Bytes",
    "bytea",
    fc.uint8Array({ maxLength: 200, size: "max" }).map((it) => Buffer.from(it).toString("base64")),
  ),
  scalar("JSON", "jsonb", json),
  scalar("JSON", "json", json, { type: "json" }),
  scalar("JSON", "text", json, { type: "text" }),
  level("NATIVE", "level", '"level"', ["in progress", "PG-13", `it's "x"`]),
  level("TEXT", "text", "text", ["z", "MID", "a b"]),
  level("TEXT", "char(2)", "character", ["z", "m", "ab"]),
  level("INT", "smallint", "smallint", [4, 0, -1]),
];
