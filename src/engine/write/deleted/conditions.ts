// Conditions for the statements of a write. They are kept, since statements are cached by their identity.

import { getOrCreate } from "../../../core/common/util";
import type { Entity, OwnerRelation } from "../../../core/model/model";
import type { ValueForms } from "../../../core/values/form";
import { and, type Condition, not } from "../../plan/condition";
import { isVariant, notDeleted, targetLink } from "../../plan/expressions";
import { exists, rowsWithoutRules } from "../../plan/row-set";
import { reversed } from "../../plan/rows";

const live = new WeakMap<Condition, Map<Entity, Condition>>();
const unused = new WeakMap<OwnerRelation, Condition>();

/** The rows that meet the condition and are not deleted. */
export function liveAnd(forms: ValueForms, entity: Entity, condition: Condition): Condition {
  if (!entity.softDelete) return condition;
  const byEntity = getOrCreate(live, condition, () => new Map());
  return getOrCreate(byEntity, entity, () => and(notDeleted(forms, entity), condition));
}

/** The rows of the link's target that only deleted rows refer to, if any do. */
export function isUnused(forms: ValueForms, relation: OwnerRelation): Condition {
  return getOrCreate(unused, relation, () => {
    const { entity } = relation;
    const users = and(isVariant(forms, entity), notDeleted(forms, entity));
    return not(exists(rowsWithoutRules(entity, reversed(targetLink(forms, relation)), users)));
  });
}
