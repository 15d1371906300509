import type { Entity } from "./model";

/** The fields that an entity adds to `Query`. Those of `Mutation` follow from the first two. */
export function rootFieldNames({
  singular,
  plural,
  audited,
}: Pick<Entity, "singular" | "plural" | "audited">): string[] {
  const ofPlural = ["", "Connection", "Aggregate", "Groups"].map((suffix) => plural + suffix);
  return [singular, ...ofPlural, ...(audited ? [`${singular}History`] : [])];
}

/** The fields that stand beside a to-many relation. */
export function siblingNames(list: string): string[] {
  return [`${list}Connection`, `${list}Aggregate`];
}

/** What `@tree` adds to a type and to its filter. */
export const TREE_NAMES = ["ancestors", "descendants", ...siblingNames("descendants"), "depth", "within"];

/** What every filter has, and what every JavaScript object has, such as `constructor` and `toString`. */
export const RESERVED_FIELD_NAMES = [
  "AND",
  "OR",
  "NOT",
  ...Object.getOwnPropertyNames(Object.prototype).filter((name) => !name.startsWith("_")),
];

/** `updateProduct` takes the fields of keys as arguments, beside its own. */
export const RESERVED_KEY_NAMES = ["input"];
