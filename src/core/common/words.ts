// Helpers for the wording of messages.

import { suggestionList } from "graphql/jsutils/suggestionList";

/** Returns `1 row` or `2 rows`. */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** Returns `a, b or c`. */
export function listed(items: Iterable<string>, conjunction: "and" | "or"): string {
  const all = [...items];
  const last = all.pop() ?? "";
  return all.length === 0 ? last : `${all.join(", ")} ${conjunction} ${last}`;
}

/**
 * Returns `Did you mean "name"?` for the closest of `options`, or undefined if none is close. It uses an internal
 * function of graphql-js, so that the suggestions match those in GraphQL's validation errors.
 */
export function didYouMean(given: string, options: Iterable<string>): string | undefined {
  const [nearest] = suggestionList(given, [...options]);
  return nearest === undefined ? undefined : `Did you mean "${nearest}"?`;
}
