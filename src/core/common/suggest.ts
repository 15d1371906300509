import { suggestionList } from "graphql/jsutils/suggestionList";

/** `Did you mean "name"?` for the nearest of `options`, or undefined when none is near. */
export function didYouMean(given: string, options: Iterable<string>): string | undefined {
  const [nearest] = suggestionList(given, [...options]);
  return nearest === undefined ? undefined : `Did you mean "${nearest}"?`;
}
