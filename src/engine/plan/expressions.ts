// Builds the expressions for a field's value, with or without the viewer's field rules.

import { type AggregateFunction, aggregateResult, plainSpec } from "../../core/api/aggregate-functions";
import { concreteEntities, familyOf } from "../../core/api/members";
import { defined, EspalierError } from "../../core/common/errors";
import { getOrCreate } from "../../core/common/util";
import { hasField } from "../../core/model/fields";
import type { Entity, Field, OwnerRelation } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import { allOf, ALWAYS, and, type Condition, NEVER, not, or } from "./condition";
import type { PlanContext } from "./planner";
import { exists, rowsWithoutRules } from "./row-set";
import type { AggregateExpression, DirectLink, FieldExpression, FieldPair } from "./rows";

/** A field's value without its access rules: for links, keys and the user's code. */
export function unrestrictedField(forms: ValueForms, field: Field): FieldExpression {
  return { kind: "field", field, form: forms.of(field), nullable: !field.required, visible: ALWAYS, keys: [] };
}

/** A field's value as the viewer sees it. Throws when they may read it on no row. */
export function readableField(context: PlanContext, field: Field): FieldExpression {
  const plain = unrestrictedField(context.forms, field);
  const keys = restrictedKeys(context, field);
  const visible = and(context.access.member(field, "READ"), notCleared(context.forms, field));
  return visible === ALWAYS && keys.length === 0 ? plain : { ...plain, keys, visible, nullable: true };
}

/**
 * Like `readableField`, for a filter or an order. A database may evaluate those before the row rules, so a value that
 * can fail is only computed on rows that the viewer may read.
 */
export function comparedField(context: PlanContext, field: Field): FieldExpression {
  const readable = readableField(context, field);
  if (!canFail(context.forms, field)) return readable;
  const visible = and(context.access.rows(field.entity, "READ"), readable.visible);
  return visible === ALWAYS ? readable : { ...readable, visible, nullable: true };
}

/** Whether computing the field's value can raise an error on some row. */
export function canFail(forms: ValueForms, field: Field): boolean {
  return field.source.kind !== "column" || field.transform?.read !== undefined || needsJsonParsing(forms, field);
}

/** Only the dialect's default column type for JSON is sure to hold JSON that the database can work with. */
function needsJsonParsing(forms: ValueForms, field: Field): boolean {
  if (familyOf(field) !== "json") return false;
  return field.format.type !== forms.derived(plainSpec("JSON", field.name)).spec.format.type;
}

/** The condition that selects a variant's rows in the table that it shares with other variants. */
export function isVariant(forms: ValueForms, { inheritance }: Entity): Condition {
  if (inheritance?.kind !== "variant") return ALWAYS;
  const value = unrestrictedField(forms, inheritance.discriminator);
  const operand = value.form.toOperand(value.form.parse(inheritance.value));
  return { kind: "test", negated: false, value, operator: "eq", operand };
}

// These conditions are kept, because statements are cached by their identity.
const undeletedRows = new WeakMap<Field, Condition>();
const deletedRows = new WeakMap<Condition, Condition>();
const intactLinks = new WeakMap<Field, Condition>();

export function notDeleted(forms: ValueForms, { softDelete }: Entity): Condition {
  if (!softDelete) return ALWAYS;
  return getOrCreate(undeletedRows, softDelete, (): Condition => {
    const value = unrestrictedField(forms, softDelete);
    return { kind: "test", negated: false, value, operator: "isNull", operand: null };
  });
}

export function isDeleted(forms: ValueForms, entity: Entity): Condition {
  return getOrCreate(deletedRows, notDeleted(forms, entity), not);
}

/** The rows on which a field is not part of a `SET_NULL` link to a deleted row. On the others it reads as null. */
export function notCleared(forms: ValueForms, field: Field): Condition {
  if (field.required) return ALWAYS;
  return getOrCreate(intactLinks, field, () =>
    allOf(
      field.entity.relations.map((relation) => {
        if (relation.kind !== "owner" || relation.onDelete !== "SET_NULL" || !hasField(relation.fields, field))
          return ALWAYS;
        const { target } = relation;
        if (!target.softDelete) return ALWAYS;
        return not(exists(rowsWithoutRules(target, targetLink(forms, relation), isDeleted(forms, target))));
      }),
    ),
  );
}

/** The rows on which a field is null, or is part of a `SET_NULL` link to a deleted row. */
export function readsAsNull(forms: ValueForms, field: Field): Condition {
  const value = unrestrictedField(forms, field);
  return or({ kind: "test", negated: false, value, operator: "isNull", operand: null }, not(notCleared(forms, field)));
}

/** The way from a row to the target of its link. */
export function targetLink(forms: ValueForms, { fields, references }: OwnerRelation): DirectLink {
  return { kind: "direct", pairs: fieldPairs(forms, fields, references), many: false, indexed: true, open: ALWAYS };
}

export function fieldPairs(forms: ValueForms, near: readonly Field[], far: readonly Field[]): FieldPair[] {
  return near.map((field, index) => ({
    near: unrestrictedField(forms, field),
    far: unrestrictedField(forms, defined(far[index], "as many references as fields")),
  }));
}

/** Narrows a link to the rows that were deleted at the same time as the enclosing one. */
export function leftTogether(forms: ValueForms, near: Entity, link: DirectLink, far: Entity): DirectLink {
  const timeOf = ({ softDelete }: Entity) => unrestrictedField(forms, defined(softDelete, "a @softDelete field"));
  return { ...link, pairs: [...link.pairs, { near: timeOf(near), far: timeOf(far) }] };
}

/** The `@extra` keys of a JSON field that the viewer may not always see, including those of the entity's variants. */
function restrictedKeys({ access, forms }: PlanContext, container: Field): FieldExpression["keys"] {
  if (familyOf(container) !== "json") return [];
  return concreteEntities(container.entity)
    .flatMap(({ fields }) => fields)
    .filter(
      ({ source, hidden, retired, allow }) =>
        source.kind === "extra" &&
        source.in.name === container.name &&
        (hidden || retired !== undefined || allow.length > 0),
    )
    .map((extra) => {
      const readable = extra.hidden || extra.retired ? NEVER : neverIfForbidden(() => access.member(extra, "READ"));
      const isOtherVariant = extra.entity === container.entity ? NEVER : not(isVariant(forms, extra.entity));
      return { name: extra.name, visible: or(readable, isOtherVariant) };
    })
    .filter(({ visible }) => visible !== ALWAYS);
}

/** Calls a method of `Access`, and gives undefined if no rule applies to the viewer. */
export function unlessForbidden<T>(check: () => T): T | undefined {
  try {
    return check();
  } catch (error) {
    if (error instanceof EspalierError && ["FORBIDDEN", "UNAUTHENTICATED"].includes(error.code)) return undefined;
    throw error;
  }
}

export function neverIfForbidden(check: () => Condition): Condition {
  return unlessForbidden(check) ?? NEVER;
}

export function requireField(entity: Entity, name: string): Field {
  return defined(
    entity.fields.find((field) => field.name === name),
    `${entity.name}.${name}`,
  );
}

export function countOf({ forms }: PlanContext): AggregateExpression {
  return { kind: "aggregate", fn: "count", form: forms.derived(plainSpec("Int", "count")), nullable: false };
}

export function aggregateOf(context: PlanContext, fn: AggregateFunction, field: Field): AggregateExpression {
  const form = context.forms.derived(defined(aggregateResult(context.forms, fn, field), `${fn} of ${field.name}`));
  return { kind: "aggregate", fn, of: readableField(context, field), form, nullable: true };
}
