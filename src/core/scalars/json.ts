import { badInput } from "../common/errors";
import { isLosslessNumber, parseJson } from "../common/json";
import { isOrdinaryObject } from "../common/util";
import { writtenDecimals } from "./exact-number";
import { withGraphqlType } from "./scalar";
import { parseString } from "./string";

/** This depth is well within the stacks of Node and of the database. It also stops an object that contains itself. */
const MAX_DEPTH = 1000;
/** This exponent is enough for any double. */
const MAX_EXPONENT = 400;

/** Like `JSON.stringify`, but refuses what that would change (NaN, a Map) and what a database cannot hold. */
export function jsonText(value: unknown, sortKeys: boolean, depth = 0): string {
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

function identity(value: unknown): unknown {
  return value;
}

/** Canonical text has its keys sorted, so that equal values give equal text. */
function toText(value: unknown): string {
  return jsonText(value, true);
}

export const jsonScalar = withGraphqlType("Any JSON value. Its numbers keep all their digits.", {
  name: "JSON",
  family: "json",
  propertyType: "unknown",
  parse: identity,
  serialize: identity,
  textForm: () => ({ toText, toOperand: toText, fromText: parseJson, toWire: identity }),
});
