import type { EspalierError } from "../../../core/common/errors";
import { DEFAULT_LIMITS, limitExceeded, type Limits } from "../../../core/common/limits";
import { measure } from "./measure";

/** A parsed token or object takes some hundred bytes of memory, however few it took in the body. */
const BODY_BYTES_PER_PART = 20;

/** How many tokens of a document, or objects or list items of JSON, one request may hold. */
export function maxParts(limits: Limits): number {
  return Math.floor(Math.max(limits.bodyBytes, DEFAULT_LIMITS.bodyBytes) / BODY_BYTES_PER_PART);
}

export function inputTooDeep(limits: Limits): EspalierError {
  return limitExceeded(limits, "inputDepth", "An input value is nested too deeply", "Send it in flatter parts.");
}

/** Refuses a body that would cost too much to parse. */
export function checkJsonText(text: string, limits: Limits): void {
  // A variable's value sits inside the body and its `variables`.
  const maxNesting = limits.inputDepth + 2;
  if (text.length <= 2 * maxNesting) return;
  const { nesting, containers, items } = measure(text);
  if (nesting > maxNesting) throw inputTooDeep(limits);
  if (Math.max(containers, items) > maxParts(limits)) {
    const cause = `The request holds more than ${maxParts(limits)} objects or list items, too many for its size`;
    throw limitExceeded(limits, "bodyBytes", cause, "Send it in several requests.");
  }
}

/** For variables that arrive as objects, which may even be circular. */
export function checkVariables(variables: object, limits: Limits): void {
  if (isDeeperThan(variables, limits.inputDepth + 1)) throw inputTooDeep(limits);
}

function isDeeperThan(value: unknown, levels: number): boolean {
  if (!isContainer(value)) return false;
  if (levels === 0) return true;
  const items: unknown[] = Array.isArray(value) ? value : Object.values(value);
  return items.some((item) => isDeeperThan(item, levels - 1));
}

/** Lossless numbers, decimals, dates and buffers are values, though JavaScript calls them objects. */
function isContainer(value: unknown): value is object {
  if (typeof value !== "object" || value === null) return false;
  if (Array.isArray(value)) return true;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}
