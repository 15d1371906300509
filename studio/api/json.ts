// Numbers keep their text on the way in and out: all their digits, and a spelling such as `1.10`.

import { LosslessNumber, parseJson as parseKeepingDigits } from "../../src/core/common/json";

export { isJsonObject, jsonNumber, stringifyJson } from "../../src/core/common/json";

/** A number that JavaScript would print differently becomes a `LosslessNumber`. */
export function parseJson(text: string): unknown {
  // Browsers that lack `JSON.rawJSON` give a reviver no source text. There a number keeps only its value.
  if (!("rawJSON" in JSON)) return parseKeepingDigits(text);
  return JSON.parse(text, (_, value: unknown, { source = "" }: { source?: string } = {}) =>
    typeof value === "number" && String(value) !== source ? new LosslessNumber(source) : value,
  );
}
