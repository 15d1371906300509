import type { Entity, Field } from "../../core/model/model";
import { ALWAYS, allOf, and, anyOf, type Condition, NEVER, not, or } from "./condition";
import { canFail } from "./expressions";
import type { FieldExpression, TestCondition } from "./rows";

// PostgreSQL tests the parts of a condition in any order, and on any row of the table. So a rule that tests a field
// whose SQL can fail, such as a division, must keep that SQL from other tenants' rows by itself.

/**
 * The rule with such fields worked out only on the rows that `guardOf` gives for their entity. On other rows their tests
 * allow nothing, also under negation. All other tests stay as they are, and so keep their indexes.
 */
export function guardFailingTests(rule: Condition, guardOf: (entity: Entity) => Condition): Condition {
  return replaceFailing(rule, false, (test, value, negated) => {
    const guard = guardOf(value.field.entity);
    if (guard === ALWAYS) return test;
    const guarded = { ...test, value: { ...value, visible: and(guard, value.visible), nullable: true } };
    return negated ? or(not(guard), guarded) : and(guard, guarded);
  });
}

/** A condition that cannot fail, and holds at least wherever the rule does. */
export function withoutFailingTests(rule: Condition): Condition {
  return replaceFailing(rule, false, (_test, _value, negated) => (negated ? NEVER : ALWAYS));
}

/** `negated` says that the test is inside an odd number of negated subqueries. */
type Replace = (test: TestCondition, value: FieldExpression, negated: boolean) => Condition;

function replaceFailing(condition: Condition, negated: boolean, replace: Replace): Condition {
  switch (condition.kind) {
    case "constant":
      return condition;
    case "and":
    case "or": {
      const parts = condition.parts.map((part) => replaceFailing(part, negated, replace));
      return condition.kind === "and" ? allOf(parts) : anyOf(parts);
    }
    case "test": {
      const { value } = condition;
      return value.kind === "field" && canFail(holderOf(value.field)) ? replace(condition, value, negated) : condition;
    }
    case "exists": {
      const where = replaceFailing(condition.rows.where, negated !== condition.negated, replace);
      return { ...condition, rows: { ...condition.rows, where } };
    }
    case "reached":
      return { ...condition, start: replaceFailing(condition.start, negated !== condition.negated, replace) };
  }
}

/** An `@extra` key of the wrong type reads as null, so only reading its JSON field can fail. */
function holderOf(field: Field): Field {
  return field.source.kind === "extra" ? field.source.in : field;
}
