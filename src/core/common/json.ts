import { isLosslessNumber, isSafeNumber, LosslessNumber, stringify } from "lossless-json";

export { isLosslessNumber, LosslessNumber } from "lossless-json";

/** A number with an exponent or 16 digits. Inside a string it is a false alarm, which only costs time. */
const RISKY_NUMBER = /(?:^|[[:,])\s*-?(?:[\d.]{16}|[\d.]+[eE])/;
const QUOTE_OR_NUMBER = /"|-?\d[\d.eE+-]*/g;

/** As `JSON.parse`, but a number that a double cannot hold becomes a `LosslessNumber`. */
export function parseJson(text: string): unknown {
  const value: unknown = JSON.parse(text);
  if (!RISKY_NUMBER.test(text)) return value;
  // lossless-json's own parser recurses, and builds strings a character at a time: a large request would exhaust it.
  const quoted = quoteUnsafeNumbers(text);
  return quoted === text ? value : restoreNumbers(value, JSON.parse(quoted));
}

/** As `JSON.stringify`, but lossless numbers and bigints are written as their digits. */
export function stringifyJson(value: unknown): string {
  try {
    const text = JSON.stringify(value ?? null);
    if (!text.includes('"isLosslessNumber":true')) return text;
  } catch {
    // A bigint; any other cause is thrown again below.
  }
  return stringify(value) ?? "null";
}

/** The value of a number as JSON or GraphQL writes it. */
export function jsonNumber(text: string): number | LosslessNumber {
  return isSafeNumber(text) ? Number(text) : new LosslessNumber(text);
}

/** An object of names: not null, a list or a lossless number. */
export function isJsonObject(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !isLosslessNumber(value);
}

export function withoutKeys(json: unknown, keys: readonly string[]): unknown {
  if (typeof json !== "object" || json === null || !keys.some((key) => Object.hasOwn(json, key))) return json;
  return Object.fromEntries(Object.entries(json).filter(([key]) => !keys.includes(key)));
}

/** Where the string that opens at `start` closes, or -1. */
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

/** Where `rounded` has a number and its twin has a string, that string holds the digits. */
function restoreNumbers(rounded: unknown, quoted: unknown): unknown {
  type Container = Record<string, unknown>;
  const root: Container = { value: rounded };
  const pending: [Container, Container][] = [[root, { value: quoted }]];
  for (let pair = pending.pop(); pair; pair = pending.pop()) {
    const [container, twin] = pair;
    for (const key of Object.keys(container)) {
      const [item, twinItem] = [container[key], twin[key]];
      if (typeof item === "number" && typeof twinItem === "string") container[key] = new LosslessNumber(twinItem);
      else if (typeof item === "object" && item) pending.push([item as Container, twinItem as Container]);
    }
  }
  return root.value;
}
