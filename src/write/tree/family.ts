import type { Field, Tree } from "../../model/model";
import { entry, isObject } from "../input/object";
import { hasField, isClaimed } from "../shape";

export const FIRST_POSITION = 1;

/** What siblings have in common: the link to their parent, and the tenant, so that each has its own order of roots. */
export function familyFields({ parent }: Tree): readonly Field[] {
  const { fields, require } = parent.target;
  const isTenant = (field: Field): boolean =>
    isClaimed(field) &&
    require.some(({ where }) => {
      const test = isObject(where) && entry(where, field.name);
      return isObject(test) && isObject(test.eq) && "_claim" in test.eq;
    });
  return [...parent.fields, ...fields.filter((field) => isTenant(field) && !hasField(parent.fields, field))];
}
