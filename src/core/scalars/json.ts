import { badInput } from "../common/errors";
import { isLosslessNumber, parseJson } from "../common/json";
import { isOrdinaryObject } from "../common/ordinary-object";
import { sql } from "../../databases/postgres/sql";
import { writtenDecimals } from "./exact-number";
import { withGraphqlType } from "./scalar";
import { type ColumnFormat, type Storage } from "./storage";
import { parseString, stringStorage } from "./string";
import { cast } from "../../databases/postgres/values/casts";
import { asText } from "../../databases/postgres/values/casts";

/** Well within the stacks of Node and of PostgreSQL. It also stops an object that contains itself. */
const MAX_DEPTH = 1000;
/** Enough for any double. */
const MAX_EXPONENT = 400;

/** As `JSON.stringify`, but it refuses what that would change (NaN, a Map) and what jsonb cannot hold. */
function jsonText(value: unknown, sortKeys: boolean, depth = 0): string {
  if (typeof value === "string") return JSON.stringify(parseString(value));
  if (value === null || typeof value === "boolean" || Number.isFinite(value)) return JSON.stringify(value);
  if (typeof value === "bigint" || isLosslessNumber(value)) {
    writtenDecimals(value.toString(), MAX_EXPONENT);
    return value.toString();
  }
  if (depth >= MAX_DEPTH) throw badInput(`A JSON value can be nested at most ${MAX_DEPTH} deep.`);
  const inner = (item: unknown): string => jsonText(item, sortKeys, depth + 1);
  if (Array.isArray(value)) return `[${Array.from(value, inner).join(",")}]`;
  if (hasToJson(value)) return inner(value.toJSON());
  if (!isOrdinaryObject(value)) {
    throw badInput("JSON holds only objects, lists, strings, finite numbers, booleans and null.");
  }
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  if (sortKeys) entries.sort(([a], [b]) => (a < b ? -1 : 1));
  return `{${entries.map(([key, item]) => `${inner(key)}:${inner(item)}`).join(",")}}`;
}

function hasToJson(value: unknown): value is { toJSON(): unknown } {
  return typeof value === "object" && value !== null && "toJSON" in value && typeof value.toJSON === "function";
}

function same(value: unknown): unknown {
  return value;
}

function storage(format: ColumnFormat): Storage {
  const common = { toOperand: (value: unknown) => jsonText(value, true), fromText: parseJson, toWire: same };
  // JSON's own null is no value for a required field, which only the executor can report.
  if (format.type === "jsonb") {
    return {
      ...common,
      toText: common.toOperand,
      type: "jsonb",
      json: asText,
      ordinary: (value) => sql`${value} <> 'null'`,
    };
  }
  const text = stringStorage(format);
  return {
    ...common,
    toText: (value) => text.toText(jsonText(value, false)),
    type: "text",
    readCasts: ["text"],
    writeCasts: text.writeCasts,
    rank: (value) => cast(value, "jsonb"),
    ...(format.type === "json" && { json: asText, ordinary: (value) => sql`${value} !~ '^[[:space:]]*null'` }),
  };
}

export const jsonScalar = withGraphqlType("Any JSON value. Its numbers keep all their digits.", {
  name: "JSON",
  family: "json",
  sqlType: "jsonb",
  propertyType: "unknown",
  parse: same,
  serialize: same,
  storage,
});
