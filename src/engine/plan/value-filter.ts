import { type Operator, OPERATORS, operatorsOf } from "../../core/api/operators";
import { atInput, badInput, defined, type InputPath } from "../../core/common/errors";
import { didYouMean } from "../../core/common/suggest";
import type { Entity, Field } from "../../core/model/model";
import type { ValueForm } from "../../core/values/form";
import { ALWAYS, allOf, type Condition, NEVER, not } from "./condition";
import type { PlanContext } from "./context";
import { Slot } from "./inputs";
import type { Expression, Operand } from "./rows";
import { listText } from "../../core/values/list-text";

type FilteredType = Pick<Field, "type" | "list">;

/** A filter is a client's, or an access rule's, whose values are literals and claims. */
export interface FilterContext extends PlanContext {
  /** Undefined when the operand is a claim that the viewer lacks. */
  operand(given: unknown, toText: (value: unknown) => string): Operand | undefined;
  /** The property value of one item of an operand. */
  item(given: unknown, form: ValueForm): unknown;
  /** The condition of `{ _rule: name }`, which a client's filter cannot hold. */
  namedRule?(entity: Entity, name: unknown, place: FilterPath): Condition;
}

export function clientFilters(context: PlanContext): FilterContext {
  const { forms, access, inputs } = context;
  return { forms, access, inputs, operand: (given, toText) => inputs.operand(given, toText), item: (given) => given };
}

/** Where a part of a filter stands. */
export interface FilterPath {
  readonly path: InputPath;
  /** Under an odd number of negations. */
  readonly negated: boolean;
}

export function inside({ path, negated }: FilterPath, step: string | number, negates = false): FilterPath {
  return { path: [...path, step], negated: negated !== negates };
}

/** The entries of a filter object, less those that were left out. */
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

/** `{ gt: 1, lt: 5 }` on one value. `value` is asked for only if there is a test. */
export function planValueFilter(
  context: FilterContext,
  value: () => Expression,
  type: FilteredType,
  filter: unknown,
  place: FilterPath,
): Condition {
  const operators = operatorsOf(type);
  return allOf(
    entriesOf(filter, place).map(([key, given]) => {
      const operator = operators.get(key);
      if (!operator) throw unknownKey(key, operators.keys(), `The filter at ${place.path.join(".")}`, place);
      context.inputs.spend();
      return planTest(context, value(), type, operator, given, inside(place, key));
    }),
  );
}

function planTest(
  context: FilterContext,
  value: Expression,
  type: FilteredType,
  operator: Operator,
  given: unknown,
  place: FilterPath,
): Condition {
  if (operator === "ne" || operator === "notIn") {
    return not(
      planTest(context, value, type, operator === "ne" ? "eq" : "in", given, { ...place, negated: !place.negated }),
    );
  }
  const test = { kind: "test", negated: false, value, operator, operand: null } as const;
  if (OPERATORS[operator].operand === "boolean") {
    if (typeof given !== "boolean") throw badInput(`${operator} takes true or false.`, place.path);
    // A null list is neither empty nor has items, and `isEmpty: false` is the exact complement of `true`.
    return given ? test : not(test);
  }
  const toText = (operand: unknown) =>
    atInput(place.path, () => operandText(context, value.form, type, operator, operand));
  const operand = context.operand(given, toText);
  if (operand === undefined) return place.negated ? ALWAYS : NEVER;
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
