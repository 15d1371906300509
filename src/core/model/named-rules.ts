import { isJsonObject } from "../common/json";
import type { Entity, Literal } from "./model";

/** Gives a rule's filter, then those that it names with `_rule` for the same row. All of them must hold. */
export function withNamedFilters({ namedRules }: Entity, where: Literal): Literal[] {
  // The loop also visits what it adds. Each filter is added once, so rules that name each other do not loop forever.
  const filters = new Set([where]);
  for (const filter of filters) {
    const named = isJsonObject(filter) && namedRules.find(({ name }) => name === filter._rule);
    if (named) filters.add(named.where);
  }
  return [...filters];
}
