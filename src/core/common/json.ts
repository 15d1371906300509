import { isLosslessNumber, isSafeNumber, LosslessNumber, stringify } from "lossless-json";

export { isLosslessNumber, LosslessNumber } from "lossless-json";

/** Matches a number with an exponent or 16 digits. A match inside a string is harmless, and only costs time. */
const RISKY_NUMBER = /(?:^|[[:,])\s*-?(?:[\d.]{16}|[\d.]+[eE])/;
const QUOTE_OR_NUMBER = /"|-?\d[\d.eE+-]*/g;

/** Works like `JSON.parse`, but a number that a double cannot hold becomes a `LosslessNumber`. */
export function parseJson(text: string): unknown {
  const value: unknown = JSON.parse(text);
  if (!RISKY_NUMBER.test(text)) return value;
  // The parser of lossless-json is recursive and builds strings one character at a time, so a large request would
  // exhaust the stack or the heap.
  const quoted = quoteUnsafeNumbers(text);
  return quoted === text ? value : restoreNumbers(value, JSON.parse(quoted));
}

/** Works like `JSON.stringify`, but writes lossless numbers and bigints as their digits. */
export function stringifyJson(value: unknown): string {
  try {
    const text = JSON.stringify(value ?? null);
    if (!text.includes('"isLosslessNumber":true')) return text;
  } catch {
    // JSON.stringify throws on a bigint. Any other error is thrown again by the call below.
  }
  return stringify(value) ?? "null";
}

/** Parses a JSON or GraphQL number literal without losing digits. */
export function jsonNumber(text: string): number | LosslessNumber {
  return isSafeNumber(text) ? Number(text) : new LosslessNumber(text);
}

/** Whether the value is a JSON object, as opposed to null, an array or a lossless number. */
export function isJsonObject(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !isLosslessNumber(value);
}

export function withoutKeys(json: unknown, keys: readonly string[]): unknown {
  if (typeof json !== "object" || json === null || !keys.some((key) => Object.hasOwn(json, key))) return json;
  return Object.fromEntries(Object.entries(json).filter(([key]) => !keys.includes(key)));
}

/** Returns the index of the quote that closes the JSON string opened at `start`, or -1. */
export function closingQuote(text: string, start: number): number {
  for (let end = text.indexOf('"', start + 1); end >= 0; end = text.indexOf('"', end + 1)) {
    let slashes = 0;
    while (text[end - slashes - 1] === "\\") slashes++;
    if (slashes % 2 === 0) return end;
  }
  return -1;
}

function quoteUnsafeNumbers(json: string): string {
  const tokens = new RegExp(QUOTE_OR_NUMBER);
  let quoted = "";
  let copied = 0;
  for (let token = tokens.exec(json); token; token = tokens.exec(json)) {
    if (token[0] === '"') {
      tokens.lastIndex = closingQuote(json, token.index) + 1;
    } else if (!isSafeNumber(token[0])) {
      quoted += `${json.slice(copied, token.index)}"${token[0]}"`;
      copied = tokens.lastIndex;
    }
  }
  return quoted + json.slice(copied);
}

/**
 * Takes one document parsed twice, as written and with its unsafe numbers quoted. Where `rounded` has a number and
 * `quoted` has a string, the number is replaced by a lossless one with that string's digits.
 */
function restoreNumbers(rounded: unknown, quoted: unknown): unknown {
  type Container = Record<string, unknown>;
  const root: Container = { value: rounded };
  const pending: [Container, Container][] = [[root, { value: quoted }]];
  for (let pair = pending.pop(); pair; pair = pending.pop()) {
    const [container, quotedContainer] = pair;
    for (const key of Object.keys(container)) {
      const [item, quotedItem] = [container[key], quotedContainer[key]];
      if (typeof item === "number" && typeof quotedItem === "string") container[key] = new LosslessNumber(quotedItem);
      else if (typeof item === "object" && item) pending.push([item as Container, quotedItem as Container]);
    }
  }
  return root.value;
}
