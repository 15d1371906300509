import type { Entity, Field, JunctionRelation, Relation, WriteAction } from "../../model/model";
import { concreteEntities, familyOf, lookupKeys } from "../members";

/** Whether the action is possible at all. A base cannot be created, because each row is of one of its variants. */
export function supports(entity: Entity, action: WriteAction): boolean {
  return !entity.readOnly && !entity.retired && !(action === "CREATE" && entity.inheritance?.kind === "base");
}

export function isOpenToClients(entity: Entity, action: WriteAction): boolean {
  return supports(entity, action) && !entity.omit.includes(action);
}

/** Whether anyone, the user's code included, can give the field a value. */
export function isAssignable(field: Field): boolean {
  const { source, entity } = field;
  const stored = source.kind === "extra" || (source.kind === "column" && !source.generated);
  return stored && !field.retired && field !== entity.inheritance?.discriminator;
}

export function isIdentity(field: Field): boolean {
  return field.default?.kind === "generated" && field.default.by === "identity";
}

export function isClientField(field: Field): boolean {
  return isAssignable(field) && !field.readOnly && !field.hidden && !isIdentity(field);
}

/** Whether a new row cannot do without a value from its input. */
export function needsValue(field: Field): boolean {
  if (!field.required || field.default || field.role || !isAssignable(field)) return false;
  return (
    field.name !== field.entity.tree?.position?.name && (familyOf(field) !== "json" || extrasIn(field).length === 0)
  );
}

/** The `@extra` fields that a JSON field holds. A base's holds those of its variants too. */
export function extrasIn({ entity, name }: Field): Field[] {
  const fields = [...concreteEntities(entity), entity].flatMap((one) => one.fields);
  const extras = fields.filter(({ source }) => source.kind === "extra" && source.in.name === name);
  return [...new Map(extras.map((extra) => [extra.name, extra])).values()];
}

/** Whether anyone, the user's code included, can write through the relation. */
export function isLinkable(relation: Relation): boolean {
  if (relation.retired || relation.target.retired) return false;
  switch (relation.kind) {
    case "owner":
      return relation.fields.every((field) => isAssignable(field) || field === field.entity.inheritance?.discriminator);
    case "inverse":
      return !relation.target.readOnly && isLinkable(relation.owner);
    case "junction":
      return !relation.junction.readOnly && needsOnlyLinks(relation);
  }
}

export function isClientRelation(relation: Relation): boolean {
  const { target } = relation;
  if (!isLinkable(relation) || relation.readOnly || relation.hidden) return false;
  if (relation.kind === "owner" && relation.fields.every((field) => field.readOnly)) return false;
  return lookupKeys(target).length > 0 || (isOpenToClients(target, "CREATE") && target.fields.some(isClientField));
}

function needsOnlyLinks({ junction, near, far }: JunctionRelation): boolean {
  return junction.fields.filter(needsValue).every((field) => near.fields.includes(field) || far.fields.includes(field));
}
