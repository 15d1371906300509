// Access rules for deleted rows. A rule does not see deleted rows, so nobody would be a member of a deleted
// organisation. Here it also follows a link whose two ends were deleted at the same time. It never goes from a row that
// is not deleted to one that is, so a membership that was deleted alone does not count for its organisation.

import { getOrCreate } from "../../core/common/util";
import type { Entity } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import type { Access } from "./access";
import {
  allOf,
  ALWAYS,
  and,
  anyOf,
  type Condition,
  type ExistsCondition,
  NEVER,
  not,
  or,
  type ReachedCondition,
} from "./condition";
import { isDeleted, leftTogether, notDeleted } from "./expressions";
import { exists, narrowed, rowsWithoutRules, withLink } from "./row-set";
import { reversed } from "./rows";

/** The viewer's rules under a field that asks for deleted rows. */
export function accessToDeleted(forms: ValueForms, access: Access): Access {
  return {
    restricted: access.restricted,
    seesDeleted: true,
    rows: (entity, action) => ruleForDeleted(forms, entity, access.rows(entity, action)),
    member: (member, action) => ruleForDeleted(forms, member.entity, access.member(member, action)),
    updateRules: (subject) => access.updateRules(subject),
    custom(subject, rules, entity) {
      const rule = access.custom(subject, rules, entity);
      return entity ? ruleForDeleted(forms, entity, rule) : rule;
    },
  };
}

/** The results are kept, so that the write path compiles their statements once. */
const rewritten = new WeakMap<Condition, Condition>();

/** Rewrites a rule of `entity`. On a row that is not deleted, the result means what the rule does. */
export function ruleForDeleted(forms: ValueForms, entity: Entity, rule: Condition): Condition {
  if (!entity.softDelete || rule.kind === "constant") return rule;
  return getOrCreate(rewritten, rule, () => {
    if ("parts" in rule) {
      const parts = rule.parts.map((part) => ruleForDeleted(forms, entity, part));
      return rule.kind === "and" ? allOf(parts) : anyOf(parts);
    }
    if (rule.kind !== "exists" && rule.kind !== "reached") return rule;
    if (rule.negated) return not(ruleForDeleted(forms, entity, not(rule)));
    return or(rule, rule.kind === "exists" ? amongRelated(forms, entity, rule) : alongWalk(forms, rule));
  });
}

/** Whether it holds for a related row that was deleted with this one. */
function amongRelated(forms: ValueForms, near: Entity, { rows }: ExistsCondition): Condition {
  const { entity, link, where } = rows;
  if (link.kind === "junction") {
    if (!link.junction.entity.softDelete) return NEVER;
    const far = withLink(rows, { kind: "direct", pairs: link.pairs, many: false, indexed: true, open: ALWAYS });
    return ruleForDeleted(forms, near, exists(narrowed(link.junction, exists(far))));
  }
  if (link.kind !== "direct" || !entity.softDelete) return NEVER;
  return exists(rowsWithoutRules(entity, leftTogether(forms, near, link, entity), ofDeleted(forms, entity, where)));
}

/** A walk reaches deleted nodes if it starts among them or reaches a node next to them, and goes on through them. */
function alongWalk(forms: ValueForms, reached: ReachedCondition): Condition {
  const { walk, start, inclusive } = reached;
  const { entity, link } = walk.step;
  const back = reversed(link);
  const isNext = exists(rowsWithoutRules(entity, back, { ...reached, inclusive: true }));
  const among: ReachedCondition = {
    ...reached,
    inclusive: true,
    start: and(isDeleted(forms, entity), or(ofDeleted(forms, entity, start), isNext)),
    walk: { ...walk, step: rowsWithoutRules(entity, leftTogether(forms, entity, link, entity)) },
  };
  if (inclusive) return among;
  const isNextToDeleted = exists(rowsWithoutRules(entity, leftTogether(forms, entity, back, entity), among));
  return and(isDeleted(forms, entity), or(isNext, isNextToDeleted));
}

/** The condition of a row set, without the part that leaves out deleted rows. */
function ofDeleted(forms: ValueForms, entity: Entity, where: Condition): Condition {
  const parts = where.kind === "and" ? where.parts : [where];
  return ruleForDeleted(forms, entity, allOf(parts.filter((part) => part !== notDeleted(forms, entity))));
}
