import type { Entity } from "./model";
import { upperFirst } from "./naming";

/** Lists the fields that an entity adds to `Query`. The names in `Mutation` derive from the first two. */
export function rootFieldNames({
  singular,
  plural,
  audited,
  search,
}: Pick<Entity, "singular" | "plural" | "audited" | "search">): string[] {
  const ofPlural = ["", "Connection", "Aggregate", "Groups"].map((suffix) => plural + suffix);
  return [
    singular,
    ...ofPlural,
    ...(audited ? [`${singular}History`] : []),
    ...(search ? [searchFieldName(plural)] : []),
  ];
}

export function searchFieldName(plural: string): string {
  return `search${upperFirst(plural)}`;
}

/** Lists the fields that the API adds next to a to-many relation. */
export function siblingNames(list: string): string[] {
  return [`${list}Connection`, `${list}Aggregate`];
}

/** The fields that `@tree` adds to a type and to its filter. */
export const TREE_NAMES = ["ancestors", "descendants", ...siblingNames("descendants"), "depth", "within"];

/** The fields of every filter, and the properties of every JavaScript object, such as `constructor` and `toString`. */
export const RESERVED_FIELD_NAMES = [
  "AND",
  "OR",
  "NOT",
  ...Object.getOwnPropertyNames(Object.prototype).filter((name) => !name.startsWith("_")),
];

/** `updateProduct` takes the fields of keys as arguments, in addition to these. */
export const RESERVED_KEY_NAMES = ["input"];

/** The arguments that the API adds to a list of rows, and to its connection. */
export const LIST_ARGUMENTS = ["where", "orderBy", "limit", "offset", "first", "after", "last", "before"];

export const ROOT_TYPE_NAMES = ["Query", "Mutation", "Subscription"];
