import { isJsonObject } from "../../../core/common/json";
import { hasField } from "../../../core/model/fields";
import type { Field, Tree } from "../../../core/model/model";
import { withNamedFilters } from "../../../core/model/named-rules";
import { isClaimed } from "../entity-info";
import { entry } from "../parse/object";

/** What siblings have in common: the link to their parent, and the tenant, so that each has its own order of roots. */
export function siblingFields({ parent }: Tree): readonly Field[] {
  const { fields, require } = parent.target;
  const filters = require.flatMap(({ where }) => withNamedFilters(parent.target, where));
  const isTenant = (field: Field): boolean =>
    isClaimed(field) &&
    filters.some((where) => {
      const test = isJsonObject(where) && entry(where, field.name);
      return isJsonObject(test) && isJsonObject(test.eq) && "_claim" in test.eq;
    });
  return [...parent.fields, ...fields.filter((field) => isTenant(field) && !hasField(parent.fields, field))];
}
