import { concreteEntities, sealedIn, storedFields } from "../api/members";
import type { Entity, Field, Relation } from "../model/model";
import type { ValueForms } from "../values/form";
import { ALWAYS, allOf } from "./condition";
import type { PlanContext } from "./context";
import { isVariant, orNever, plainField, readableField } from "./expressions";
import { planOrder, siblingPosition } from "./order";
import type { Output, RowOutput } from "./outputs";
import { relatedRows } from "./row-sets";
import type { FieldExpression } from "./rows";

// Plans that give instances of the entity classes, for the user's code.

/** What a resolver needs, with what it takes to find the row's relations afterwards. */
export function instanceFields(forms: ValueForms, entity: Entity, needs: Iterable<Field>): FieldExpression[] {
  const fields = [...(entity.primaryKey?.fields ?? []), ...needs].map((field) => sealedIn(field) ?? field);
  return [...new Set(fields)].map((field) => plainField(forms, field));
}

/** Whole rows, less the fields that the viewer may not read. */
export function planInstance(context: PlanContext, entity: Entity): RowOutput {
  const shapes = concreteEntities(entity).map((concrete) => ({
    entity: concrete,
    when: concrete === entity ? ALWAYS : isVariant(context.forms, concrete),
    entries: [],
    instance: instanceFields(context.forms, concrete, storedFields(concrete)).map((plain) =>
      context.access.restricted ? { ...plain, visible: orNever(() => wholly(context, plain.field)) } : plain,
    ),
  }));
  return { kind: "row", entity, shapes };
}

/** A JSON value without some of its keys would lose them when it is saved, so it is given whole or not at all. */
function wholly(context: PlanContext, field: Field) {
  const { visible, keys } = readableField(context, field);
  const ruled = keys.filter(({ name }) =>
    field.entity.fields.some((extra) => extra.name === name && extra.allow.length > 0),
  );
  return allOf([visible, ...ruled.map((key) => key.visible)]);
}

export function planRelatedInstances(context: PlanContext, relation: Relation): Output {
  const rows = relatedRows(context, relation);
  const row = planInstance(context, relation.target);
  if (!relation.list) return { kind: "one", rows, row };
  const order = {
    by: "terms",
    terms: planOrder(context, relation.target, undefined, siblingPosition(relation)),
  } as const;
  return { kind: "list", rows, order, slice: { offset: 0 }, item: row };
}
