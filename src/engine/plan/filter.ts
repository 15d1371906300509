// Turns a filter into a `Condition`. Clients' `where` arguments and access rules share this code.

import { isComparable, memberNamed } from "../../core/api/members";
import {
  hasPaths,
  type Operator,
  OPERATORS,
  operatorsOf,
  PATH_OPERATORS,
  type PathOperator,
} from "../../core/api/operators";
import { atInput, badInput, defined, EspalierError, type InputPath } from "../../core/common/errors";
import { didYouMean } from "../../core/common/words";
import type { Entity, Field, Member, Tree } from "../../core/model/model";
import { SEARCH_KEY } from "../../core/model/search";
import type { ValueForm } from "../../core/values/form";
import { listText } from "../../core/values/list-text";
import {
  allOf,
  ALWAYS,
  and,
  anyOf,
  type Condition,
  NEVER,
  not,
  or,
  type SearchQuery,
  type TestCondition,
} from "./condition";
import { comparedField, notCleared, notDeleted } from "./expressions";
import { Slot } from "./inputs";
import { pathOperandText, pathText } from "./json-paths";
import type { PlanContext } from "./planner";
import { exists } from "./row-set";
import { narrowed, relatedRows, walkOf } from "./row-sets";
import type { Expression, Operand, Walk } from "./rows";

const QUANTIFIERS = ["some", "every", "none"];
const TREE_KEYS = ["within", "ancestors", "descendants"];
const RULE_KEY = "_rule";
/** Roughly what a search adds to a statement. */
const SEARCH_BYTES = 500;

/** Plans a `where`. It applies the rules of the relations that it follows, but not the row rules of `entity` itself. */
export function planFilter(context: FilterContext, entity: Entity, filter: unknown, path: InputPath): Condition {
  return filter === undefined ? ALWAYS : planEntityFilter(context, entity, filter, { path, negated: false });
}

/** Handles `AND`, `OR` and `NOT`, and leaves every other key to `planKey`. */
export function logicalFilter(
  context: FilterContext,
  filter: unknown,
  location: FilterPath,
  planKey: (key: string, value: unknown, location: FilterPath) => Condition,
): Condition {
  context.inputs.countBytes();
  return allOf(
    entriesOf(filter, location).map(([key, value]) => {
      if (key === "NOT") return not(logicalFilter(context, value, inside(location, key, true), planKey));
      if (key !== "AND" && key !== "OR") return planKey(key, value, location);
      const parts = [value]
        .flat()
        .map((part, index) => logicalFilter(context, part, inside(inside(location, key), index), planKey));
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
  return logicalFilter(context, filter, outer, (key, value, location) => {
    const member = memberNamed(entity, key);
    if (member) return memberFilter(context, member, value, inside(location, key));
    if (entity.tree && TREE_KEYS.includes(key))
      return treeFilter(context, entity.tree, key, value, inside(location, key));
    if (key === SEARCH_KEY && entity.search)
      return planSearchFilter(context, entity, value, inside(location, key)).condition;
    if (key === RULE_KEY && context.namedRule) return context.namedRule(entity, value, inside(location, key));
    const known = [...entity.fields, ...entity.relations].map(({ name }) => name);
    if (context.namedRule && entity.namedRules.length > 0) known.push(RULE_KEY);
    throw unknownKey(key, known, entity.name, location);
  });
}

/** A row matches only if the viewer may read all its searched fields, so that no result depends on a hidden one. */
export function planSearchFilter(
  context: FilterContext,
  entity: Entity,
  given: unknown,
  location: FilterPath,
): { condition: Condition; query?: SearchQuery } {
  const search = defined(entity.search, "@search");
  const readable = allOf(search.fields.map((field) => context.access.member(field, "READ")));
  context.inputs.countBytes(SEARCH_BYTES);
  const text = context.operand(given, (value) => {
    if (typeof value !== "string") throw badInput(`${SEARCH_KEY} takes text.`, location.path);
    return value;
  });
  if (text === undefined) return { condition: withoutClaim(location) };
  const query = { search, text };
  return { condition: and(readable, { kind: "search", negated: false, query }), query };
}

function memberFilter(context: FilterContext, member: Member, filter: unknown, location: FilterPath): Condition {
  const subject = `${member.entity.name}.${member.name}`;
  if (member.retired) throw new EspalierError("RETIRED", `${subject} is retired: ${member.retired.reason}`);
  if (member.kind === "field") {
    if (!isComparable(member))
      throw badInput(`${subject} cannot be filtered: the database cannot see its value.`, location.path);
    return planValueFilter(context, () => comparedField(context, member), member, filter, location);
  }
  const related = (condition: Condition) => exists(narrowed(relatedRows(context, member), condition));
  return (member.list ? toManyFilter : toOneFilter)(context, member.target, filter, location, related);
}

function treeFilter(context: FilterContext, tree: Tree, key: string, filter: unknown, location: FilterPath): Condition {
  // One walk from the matching nodes costs less than a walk from every row in search of a match.
  const direction: Walk["direction"] = key === "descendants" ? "up" : "down";
  const reached = (condition: Condition): Condition => {
    const walk = walkOf(context, tree, direction);
    const { entity } = walk.step;
    const { access, forms } = context;
    const start = and(access.seesDeleted ? ALWAYS : notDeleted(forms, entity), access.rows(entity, "READ"), condition);
    return { kind: "reached", negated: false, walk, start, inclusive: key === "within" };
  };
  return (key === "within" ? toOneFilter : toManyFilter)(context, tree.parent.target, filter, location, reached);
}

/** Gives the condition that some related row meets `condition`. */
type HasRow = (condition: Condition) => Condition;

function toOneFilter(
  context: FilterContext,
  target: Entity,
  filter: unknown,
  location: FilterPath,
  hasRow: HasRow,
): Condition {
  return hasRow(planEntityFilter(context, target, filter, location));
}

function toManyFilter(
  context: FilterContext,
  target: Entity,
  filter: unknown,
  location: FilterPath,
  hasRow: HasRow,
): Condition {
  return allOf(
    entriesOf(filter, location).map(([quantifier, inner]) => {
      if (!QUANTIFIERS.includes(quantifier)) throw unknownKey(quantifier, QUANTIFIERS, "A filter of a list", location);
      const condition = planEntityFilter(context, target, inner, inside(location, quantifier, quantifier === "none"));
      if (quantifier === "some") return hasRow(condition);
      return not(hasRow(quantifier === "none" ? condition : not(condition)));
    }),
  );
}

type FilteredType = Pick<Field, "type" | "list">;

/** Says how to read a filter's operands: a client's are GraphQL inputs, and a rule's are literals and claims. */
export interface FilterContext extends PlanContext {
  /** Gives undefined when the operand is a claim that the viewer lacks. */
  operand(given: unknown, toText: (value: unknown) => string): Operand | undefined;
  /** Gives the property value of one item of an operand. */
  item(given: unknown, form: ValueForm): unknown;
  /** Plans `{ _rule: name }`, which a client's filter cannot hold. */
  namedRule?(entity: Entity, name: unknown, location: FilterPath): Condition;
}

export function clientFilters(context: PlanContext): FilterContext {
  const { forms, access, inputs } = context;
  return { forms, access, inputs, operand: (given, toText) => inputs.operand(given, toText), item: (given) => given };
}

/** The location of a part of a filter. */
export interface FilterPath {
  readonly path: InputPath;
  /** True under an odd number of negations. */
  readonly negated: boolean;
}

export function inside({ path, negated }: FilterPath, step: string | number, negates = false): FilterPath {
  return { path: [...path, step], negated: negated !== negates };
}

/** The entries of a filter object, without the omitted ones. */
export function entriesOf(filter: unknown, { path }: FilterPath): [string, unknown][] {
  if (filter === null) throw nullInFilter(path);
  if (typeof filter !== "object" || Array.isArray(filter) || filter instanceof Slot) {
    throw badInput(`${path.join(".")} must be an object, such as { eq: ... } for a field.`, path);
  }
  const entries = Object.entries(filter as Record<string, unknown>).filter(([, value]) => value !== undefined);
  const [nullKey] = entries.find(([, value]) => value === null) ?? [];
  if (nullKey !== undefined) throw nullInFilter([...path, nullKey]);
  return entries;
}

function nullInFilter(path: InputPath) {
  const hint = "To find rows without a value, use { isNull: true }; for no condition, leave it out.";
  return badInput(`${path.join(".")} is null, which a filter cannot hold. ${hint}`, path);
}

export function unknownKey(key: string, known: Iterable<string>, subject: string, { path }: FilterPath) {
  const names = [...known];
  return badInput(`${subject} has no "${key}". ${didYouMean(key, names) ?? `It has: ${names.join(", ")}.`}`, [
    ...path,
    key,
  ]);
}

/**
 * Plans the operators on one value, such as `{ gt: 1, lt: 5 }`. `value` may throw, so it is only called if there are
 * any.
 */
export function planValueFilter(
  context: FilterContext,
  value: () => Expression,
  type: FilteredType,
  filter: unknown,
  location: FilterPath,
): Condition {
  const operators = operatorsOf(type);
  return allOf(
    entriesOf(filter, location).map(([key, given]) => {
      if (key === "at" && hasPaths(type)) return planPathFilter(context, value(), given, inside(location, key));
      const operator = operators.get(key);
      if (!operator) {
        const known = [...operators.keys(), ...(hasPaths(type) ? ["at"] : [])];
        throw unknownKey(key, known, `The filter at ${location.path.join(".")}`, location);
      }
      context.inputs.countBytes();
      const tested = { value: value() };
      const textOf = (test: Operator, operand: unknown) => operandText(context, tested.value.form, type, test, operand);
      return planTest(context, tested, textOf, operator, given, inside(location, key));
    }),
  );
}

/** Plans `{ path: ["size", "width"], gt: 10 }` on a JSON value. */
function planPathFilter(context: FilterContext, value: Expression, filter: unknown, location: FilterPath): Condition {
  const { path: steps, ...given } = Object.fromEntries(entriesOf(filter, location));
  const tests = Object.entries(given);
  if (steps === undefined || tests.length === 0)
    throw badInput('at needs a path and an operator, as in { path: ["size"], isNull: false }.', location.path);
  const toText = (operand: unknown) => atInput([...location.path, "path"], () => pathText(operand));
  const textOf = (test: Operator, operand: unknown) => pathOperandText(test as PathOperator, operand);
  return allOf(
    tests.map(([key, operand]) => {
      const operator = PATH_OPERATORS.find((known) => known === key);
      if (!operator) throw unknownKey(key, PATH_OPERATORS, `The filter at ${location.path.join(".")}`, location);
      context.inputs.countBytes();
      const path = context.operand(steps, toText);
      const test = planTest(context, { value, path }, textOf, operator, operand, inside(location, key));
      return path === undefined ? withoutClaim(location) : test;
    }),
  );
}

/** A test that needs a claim which the viewer lacks allows nothing, even under negation. */
function withoutClaim({ negated }: FilterPath): Condition {
  return negated ? ALWAYS : NEVER;
}

function planTest(
  context: FilterContext,
  tested: Pick<TestCondition, "value" | "path">,
  textOf: (operator: Operator, operand: unknown) => string,
  operator: Operator,
  given: unknown,
  location: FilterPath,
): Condition {
  if (operator === "ne" || operator === "notIn") {
    return not(
      planTest(context, tested, textOf, operator === "ne" ? "eq" : "in", given, {
        ...location,
        negated: !location.negated,
      }),
    );
  }
  const { value } = tested;
  if (value.kind === "field" && value.visible !== ALWAYS && value.visible === notCleared(context.forms, value.field)) {
    // Testing the column itself lets the database use its index.
    const stored = planTest(
      context,
      { ...tested, value: { ...value, visible: ALWAYS } },
      textOf,
      operator,
      given,
      location,
    );
    if (stored.kind === "constant") return stored;
    return operator === "isNull" && given ? or(stored, not(value.visible)) : and(stored, value.visible);
  }
  const test = { kind: "test", negated: false, ...tested, operator, operand: null } as const;
  if (OPERATORS[operator].operand === "boolean") {
    if (typeof given !== "boolean") throw badInput(`${operator} takes true or false.`, location.path);
    // `false` is the exact complement of `true`, so `isEmpty: false` also matches a null list.
    return given ? test : not(test);
  }
  const toText = (operand: unknown) => atInput(location.path, () => textOf(operator, operand));
  const operand = context.operand(given, toText);
  if (operand === undefined) return withoutClaim(location);
  return { ...test, operand };
}

function operandText(
  context: FilterContext,
  form: ValueForm,
  type: FilteredType,
  operator: Operator,
  given: unknown,
): string {
  const itemForm = type.list ? defined(form.item, "the form of a list's items") : form;
  const item = (one: unknown) => {
    if (one === null || one === undefined) throw badInput(`${operator} cannot hold null. Use { isNull: true }.`);
    return context.item(one, itemForm);
  };
  const items = () => (Array.isArray(given) ? given : [given]).map(item);
  switch (OPERATORS[operator].operand) {
    case "values":
      return listText(items().map((one) => form.toOperand(one)));
    case "item":
      return form.toOperand([item(given)]);
    case "text":
    case "pattern":
      return textOperand(operator, given);
    default:
      return form.toOperand(type.list ? items() : item(given));
  }
}

function textOperand(operator: Operator, text: unknown): string {
  if (typeof text !== "string") throw badInput(`${operator} takes text.`);
  if (/\0|\p{Surrogate}/u.test(text))
    throw badInput("Text cannot hold a NUL character or half of a surrogate pair. Remove it.");
  const literal = text.replace(/[\\%_]/g, "\\$&");
  if (operator === "contains" || operator === "icontains") return `%${literal}%`;
  if (operator === "startsWith") return `${literal}%`;
  if (operator === "endsWith") return `%${literal}`;
  if (operator !== "hasKey" && text.replaceAll("\\\\", "").endsWith("\\")) {
    throw badInput("A pattern cannot end with a backslash, which escapes the next character. Write two for one.");
  }
  return text;
}
