// JSON as PostgreSQL's jsonb keeps and compares it.

import { isJsonObject, isLosslessNumber } from "../../../core/common/json";
import { Decimal, writtenDecimals } from "../../../core/scalars/exact-number";

/** jsonb puts shorter keys first. */
function compareKeys(a: string, b: string): number {
  return Buffer.byteLength(a) - Buffer.byteLength(b) || Buffer.compare(Buffer.from(a), Buffer.from(b));
}

/** Gives the digits of a JSON number, without an exponent. */
export function numberDigits(number: unknown, trimZeros: boolean): string {
  const text = String(number);
  if (typeof number === "number" && !text.includes("e")) return text;
  return new Decimal(text).toFixed(trimZeros ? undefined : writtenDecimals(text, Infinity));
}

/** Prints a result of `parseJson` with jsonb's order of keys. With `trimZeros`, equal values give equal text. */
export function jsonbText(value: unknown, trimZeros = false): string {
  if (isJsonNumber(value)) return numberDigits(value, trimZeros);
  if (Array.isArray(value)) return `[${value.map((item) => jsonbText(item, trimZeros)).join(",")}]`;
  if (!isJsonObject(value)) return JSON.stringify(value);
  const keys = Object.keys(value).sort(compareKeys);
  return `{${keys.map((key) => `${JSON.stringify(key)}:${jsonbText(value[key], trimZeros)}`).join(",")}}`;
}

export function isJsonScalar(value: unknown): boolean {
  return !Array.isArray(value) && !isJsonObject(value);
}

/** Does what `@>` does. */
export function jsonContains(whole: unknown, part: unknown): boolean {
  return contains(whole, Array.isArray(whole) && isJsonScalar(part) ? [part] : part);
}

function contains(whole: unknown, part: unknown): boolean {
  if (Array.isArray(part)) {
    return Array.isArray(whole) && part.every((item) => whole.some((candidate) => contains(candidate, item)));
  }
  if (!isJsonObject(part)) return isJsonScalar(whole) && jsonbText(whole, true) === jsonbText(part, true);
  return (
    isJsonObject(whole) &&
    Object.entries(part).every(([key, item]) => Object.hasOwn(whole, key) && contains(whole[key], item))
  );
}

export function isJsonNumber(value: unknown): boolean {
  return typeof value === "number" || isLosslessNumber(value);
}
