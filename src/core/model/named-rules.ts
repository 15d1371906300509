import { isJsonObject } from "../common/json";
import type { Entity, Literal } from "./model";

/** A rule's filter, then those that it names with `_rule` for the same row. All of them must hold. */
export function withNamedFilters({ namedRules }: Entity, where: Literal): Literal[] {
  // The set grows while it is walked, and ends a circle.
  const filters = new Set([where]);
  for (const filter of filters) {
    const named = isJsonObject(filter) && namedRules.find(({ name }) => name === filter._rule);
    if (named) filters.add(named.where);
  }
  return [...filters];
}
