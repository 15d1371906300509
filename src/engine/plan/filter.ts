import { memberNamed, encryptedContainerOf } from "../../core/api/members";
import { badInput, EspalierError, type InputPath } from "../../core/common/errors";
import type { Entity, Field, Member, Tree } from "../../core/model/model";
import { ALWAYS, allOf, and, anyOf, type Condition, not } from "./condition";
import { testedField } from "./expressions";
import { narrowed, relatedRows, walkOf } from "./row-sets";
import type { Walk } from "./rows";
import { entriesOf, type FilterContext, inside, type FilterPath, planValueFilter, unknownKey } from "./value-filter";

const QUANTIFIERS = ["some", "every", "none"];
const TREE_KEYS = ["within", "ancestors", "descendants"];
const RULE_KEY = "_rule";

/** The condition of a `where`. It applies the rules of what it crosses, but not those of `entity`'s own rows. */
export function planFilter(context: FilterContext, entity: Entity, filter: unknown, path: InputPath): Condition {
  return filter === undefined ? ALWAYS : planEntityFilter(context, entity, filter, { path, negated: false });
}

/** Handles `AND`, `OR` and `NOT`, and leaves every other key to `planKey`. */
export function logicalFilter(
  context: FilterContext,
  filter: unknown,
  place: FilterPath,
  planKey: (key: string, value: unknown, place: FilterPath) => Condition,
): Condition {
  context.inputs.spend();
  return allOf(
    entriesOf(filter, place).map(([key, value]) => {
      if (key === "NOT") return not(logicalFilter(context, value, inside(place, key, true), planKey));
      if (key !== "AND" && key !== "OR") return planKey(key, value, place);
      const parts = [value]
        .flat()
        .map((part, index) => logicalFilter(context, part, inside(inside(place, key), index), planKey));
      return key === "AND" ? allOf(parts) : anyOf(parts);
    }),
  );
}

export function planEntityFilter(
  context: FilterContext,
  entity: Entity,
  filter: unknown,
  outer: FilterPath,
): Condition {
  return logicalFilter(context, filter, outer, (key, value, place) => {
    const member = memberNamed(entity, key);
    if (member) return memberFilter(context, member, value, inside(place, key));
    if (entity.tree && TREE_KEYS.includes(key)) return treeFilter(context, entity.tree, key, value, inside(place, key));
    if (key === RULE_KEY && context.namedRule) return context.namedRule(entity, value, inside(place, key));
    const known = [...entity.fields, ...entity.relations].map(({ name }) => name);
    if (context.namedRule && entity.namedRules.length > 0) known.push(RULE_KEY);
    throw unknownKey(key, known, entity.name, place);
  });
}

function memberFilter(context: FilterContext, member: Member, filter: unknown, place: FilterPath): Condition {
  const subject = `${member.entity.name}.${member.name}`;
  if (member.retired) throw new EspalierError("RETIRED", `${subject} is retired: ${member.retired.reason}`);
  if (member.kind === "field") {
    if (!isComparable(member))
      throw badInput(`${subject} cannot be filtered: the database cannot see its value.`, place.path);
    return planValueFilter(context, () => testedField(context, member), member, filter, place);
  }
  const exists = (condition: Condition): Condition => ({
    kind: "exists",
    negated: false,
    rows: narrowed(relatedRows(context, member), condition),
  });
  return (member.list ? quantified : related)(context, member.target, filter, place, exists);
}

function isComparable(field: Field): boolean {
  return field.source.kind !== "resolver" && !field.encrypted && !field.password && !encryptedContainerOf(field);
}

function treeFilter(context: FilterContext, tree: Tree, key: string, filter: unknown, place: FilterPath): Condition {
  // Walking once from the matching nodes costs less than walking from every row in search of one.
  const direction: Walk["direction"] = key === "descendants" ? "up" : "down";
  const reached = (condition: Condition): Condition => {
    const walk = walkOf(context, tree, direction);
    const start = and(context.access.rows(walk.step.entity, "READ"), condition);
    return { kind: "reached", negated: false, walk, start, inclusive: key === "within" };
  };
  return (key === "within" ? related : quantified)(context, tree.parent.target, filter, place, reached);
}

type Exists = (condition: Condition) => Condition;

function related(
  context: FilterContext,
  target: Entity,
  filter: unknown,
  place: FilterPath,
  exists: Exists,
): Condition {
  return exists(planEntityFilter(context, target, filter, place));
}

function quantified(
  context: FilterContext,
  target: Entity,
  filter: unknown,
  place: FilterPath,
  exists: Exists,
): Condition {
  return allOf(
    entriesOf(filter, place).map(([quantifier, inner]) => {
      if (!QUANTIFIERS.includes(quantifier)) throw unknownKey(quantifier, QUANTIFIERS, "A filter of a list", place);
      const condition = planEntityFilter(context, target, inner, inside(place, quantifier, quantifier === "none"));
      if (quantifier === "some") return exists(condition);
      return not(exists(quantifier === "none" ? condition : not(condition)));
    }),
  );
}
