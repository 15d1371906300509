import { concreteEntities, encryptedContainerOf, storedFields } from "../../core/api/members";
import type { Entity, Field, Relation } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import { ALWAYS } from "./condition";
import type { PlanContext } from "./context";
import { isVariant, orNever, plainField } from "./expressions";
import { planOrder, siblingPosition } from "./order";
import type { Output, RowOutput } from "./outputs";
import { relatedRows } from "./row-sets";
import type { FieldExpression } from "./rows";

// Plans that give instances of the entity classes, for the user's code.

/** What a resolver needs, with what it takes to find the row's relations afterwards. */
export function instanceFields(forms: ValueForms, entity: Entity, needs: Iterable<Field>): FieldExpression[] {
  const fields = [...(entity.primaryKey?.fields ?? []), ...needs].map((field) => encryptedContainerOf(field) ?? field);
  return [...new Set(fields)].map((field) => plainField(forms, field));
}

/** Whole rows, less the fields and JSON keys that the viewer may not read. */
export function planInstance(context: PlanContext, entity: Entity): RowOutput {
  const shapes = concreteEntities(entity).map((concrete) => ({
    entity: concrete,
    when: concrete === entity ? ALWAYS : isVariant(context.forms, concrete),
    entries: [],
    instance: instanceFields(context.forms, concrete, storedFields(concrete)).map((plain) =>
      context.access.restricted ? asReadable(context, plain) : plain,
    ),
  }));
  return { kind: "row", entity, shapes };
}

function asReadable(context: PlanContext, plain: FieldExpression): FieldExpression {
  const visible = orNever(() => context.access.member(plain.field, "READ"));
  return { ...plain, visible, keys: ruledKeys(context, plain.field) };
}

/** The keys of a JSON field that a rule may keep from the viewer. Code gets `@hidden` keys, as it gets such fields. */
export function ruledKeys({ access }: PlanContext, container: Field): FieldExpression["keys"] {
  return container.entity.fields
    .filter(({ source, allow }) => source.kind === "extra" && source.in.name === container.name && allow.length > 0)
    .map((extra) => ({ name: extra.name, visible: orNever(() => access.member(extra, "READ")) }))
    .filter(({ visible }) => visible !== ALWAYS);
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
