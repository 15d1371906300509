// A test of the value at a path in JSON. The path is followed as PostgreSQL's `#>` does.

import type { PathOperator } from "../../../core/api/operators";
import { isJsonObject, parseJson } from "../../../core/common/json";
import { Decimal } from "../../../core/scalars/exact-number";
import { parseListText } from "../../../core/values/list-text";
import { isJsonNumber, jsonbText } from "./json";

export interface PathQuery {
  readonly steps: readonly string[];
  /** `hasValue` holds where there is a value other than JSON's null. */
  readonly operator: Exclude<PathOperator, "ne" | "isNull"> | "hasValue";
  /** The items for `in`, none for `hasValue`, and else one. */
  readonly operands: readonly unknown[];
}

export function pathQuery(path: string, operator: PathQuery["operator"], operand: string): PathQuery {
  const items = (list: string) => parseListText(list).filter((item) => item !== null);
  const texts = operator === "hasValue" ? [] : operator === "in" ? items(operand) : [operand];
  return { steps: items(path), operator, operands: texts.map(parseJson) };
}

/** The position that a step names in an array. A negative one counts from the end. */
export function arrayIndex(step: string): number | undefined {
  return /^[ \t-\r]*[+-]?0*\d{1,9}$/.test(step) ? Number(step) : undefined;
}

/** Makes the test for a result of `parseJson`. */
export function pathMatcher({ steps, operator, operands }: PathQuery): (json: unknown) => boolean {
  const wanted = new Set(operands.map((operand) => jsonbText(operand, true)));
  return (json) => {
    const found = steps.reduce(follow, json);
    if (found === undefined || found === null) return false;
    if (operator === "hasValue") return true;
    if (operator === "eq" || operator === "in") return wanted.has(jsonbText(found, true));
    const order = compare(found, operands[0]);
    return { lt: order < 0, lte: order <= 0, gt: order > 0, gte: order >= 0 }[operator];
  };
}

function follow(json: unknown, step: string): unknown {
  if (isJsonObject(json)) return Object.hasOwn(json, step) ? json[step] : undefined;
  const index = arrayIndex(step);
  return Array.isArray(json) && index !== undefined ? json.at(index) : undefined;
}

/** NaN for values that have no order. */
function compare(a: unknown, b: unknown): number {
  if (typeof a === "string" && typeof b === "string") return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return isJsonNumber(a) && isJsonNumber(b) ? new Decimal(String(a)).comparedTo(String(b)) : NaN;
}
