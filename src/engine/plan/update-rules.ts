import type { UpdateRule } from "./access";
import { ALWAYS, allOf, type Condition, NEVER } from "./condition";

// Lists of `UpdateRule` are alternatives: an update needs both sides of any one.

export function onBothSides(condition: Condition): UpdateRule {
  return { before: condition, after: condition };
}

/** Combines the `before` sides, and the `after` sides. Sides that were one object stay so. */
export function sideBySide(rules: readonly UpdateRule[], combine: (sides: Condition[]) => Condition): UpdateRule {
  const before = combine(rules.map((rule) => rule.before));
  const isSymmetric = rules.every((rule) => rule.before === rule.after);
  return { before, after: isSymmetric ? before : combine(rules.map((rule) => rule.after)) };
}

/** The ways to satisfy one alternative of each list. */
export function product(lists: readonly (readonly UpdateRule[])[]): readonly UpdateRule[] {
  return lists
    .map(simplified)
    .reduce(
      (ways, list) => simplified(ways.flatMap((way) => list.map((rule) => sideBySide([way, rule], allOf)))),
      [onBothSides(ALWAYS)],
    );
}

/** Without the alternatives that decide nothing, but never empty. */
function simplified(rules: readonly UpdateRule[]): readonly UpdateRule[] {
  const unconditional = rules.find(({ before, after }) => before === ALWAYS && after === ALWAYS);
  if (unconditional) return [unconditional];
  const possible = rules.filter(({ before, after }) => before !== NEVER && after !== NEVER);
  return possible.length > 0 ? possible : [onBothSides(NEVER)];
}
