/** Stands for a variable that the request left out. */
export const LEFT_OUT = Symbol("left out");

/**
 * An argument without its left-out variables, and without the objects and lists that held nothing else. So
 * `NOT: { name: { eq: $name } }` goes whole, where a literal `NOT: {}` stays and matches no row.
 */
export function withoutLeftOut(value: unknown): unknown {
  if (value === LEFT_OUT) return undefined;
  if (!holdsLeftOut(value)) return value;
  const kept = Object.entries(value)
    .map(([key, item]) => [key, withoutLeftOut(item)] as const)
    .filter(([, item]) => item !== undefined);
  if (kept.length === 0) return undefined;
  return Array.isArray(value) ? kept.map(([, item]) => item) : Object.fromEntries(kept);
}

function holdsLeftOut(value: unknown): value is object {
  const isInput =
    Array.isArray(value) || (typeof value === "object" && value !== null && !Object.getPrototypeOf(value));
  return isInput && Object.values(value).some((item) => item === LEFT_OUT || holdsLeftOut(item));
}
