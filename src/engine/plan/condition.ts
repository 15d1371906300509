import type { Condition } from "./rows";

export type { Condition };

export const ALWAYS: Condition = { kind: "constant", value: true };
export const NEVER: Condition = { kind: "constant", value: false };

export function and(...parts: readonly Condition[]): Condition {
  return allOf(parts);
}

export function or(...parts: readonly Condition[]): Condition {
  return anyOf(parts);
}

export function allOf(parts: readonly Condition[]): Condition {
  return combine("and", parts, ALWAYS, NEVER);
}

export function anyOf(parts: readonly Condition[]): Condition {
  return combine("or", parts, NEVER, ALWAYS);
}

export function not(condition: Condition): Condition {
  switch (condition.kind) {
    case "constant":
      return condition.value ? NEVER : ALWAYS;
    case "and":
      return anyOf(condition.parts.map(not));
    case "or":
      return allOf(condition.parts.map(not));
    default:
      return { ...condition, negated: !condition.negated };
  }
}

function combine(kind: "and" | "or", given: readonly Condition[], neutral: Condition, decisive: Condition): Condition {
  if (given.includes(decisive)) return decisive;
  const parts = [
    ...new Set(given.flatMap((part) => (part === neutral ? [] : part.kind === kind ? part.parts : [part]))),
  ];
  return parts.length > 1 ? { kind, parts } : (parts[0] ?? neutral);
}
