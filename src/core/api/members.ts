import type { Entity, Field, Key, Member, Relation } from "../model/model";
import { SCALARS } from "../scalars";
import type { ScalarFamily } from "../scalars/scalar";

export function isServed(entity: Entity): boolean {
  return !entity.internal && !entity.retired;
}

/** Whether clients can select it. */
export function isShown(member: Member): boolean {
  if (member.hidden || member.retired) return false;
  if (member.kind === "field") return !member.password;
  return isServed(member.target) && !(member.kind === "junction" && member.junction.retired);
}

export function shownFields(entity: Entity): Field[] {
  return entity.fields.filter(isShown);
}

export function shownRelations(entity: Entity): Relation[] {
  return entity.relations.filter(isShown);
}

/** The fields that PostgreSQL holds or computes: all that an instance of the entity's class gets. */
export function storedFields(entity: Entity): Field[] {
  return entity.fields.filter((field) => !field.retired && field.source.kind !== "resolver");
}

/** The encrypted JSON field that holds this one, and keeps SQL from seeing it. */
export function encryptedContainerOf(field: Field): Field | undefined {
  return field.source.kind === "extra" && field.source.in.encrypted ? field.source.in : undefined;
}

export function filterableFields(entity: Entity): Field[] {
  return shownFields(entity).filter(
    (field) => field.source.kind !== "resolver" && !field.encrypted && !encryptedContainerOf(field),
  );
}

/** The fields that rows can be ordered, grouped and told apart by. */
export function sortableFields(entity: Entity): Field[] {
  return filterableFields(entity).filter((field) => !field.list && familyOf(field) !== "json");
}

export function familyOf({ type }: Pick<Field, "type">): ScalarFamily | "enum" {
  return type.kind === "enum" ? "enum" : SCALARS[type.base].family;
}

export function allKeys(entity: Entity): Key[] {
  return entity.primaryKey ? [entity.primaryKey, ...entity.uniqueKeys] : [...entity.uniqueKeys];
}

/** The keys that clients can look a row up by. The token supplies a part that has `@default(claim:)`. */
export function lookupKeys(entity: Entity): Key[] {
  if (!entity.primaryKey) return [];
  return allKeys(entity).filter(
    ({ fields }) => fields.some(isShown) && fields.every((field) => isShown(field) || field.default?.kind === "claim"),
  );
}

/** The entity itself, or the variants that its rows are. */
export function concreteEntities(entity: Entity): readonly Entity[] {
  return entity.inheritance?.kind === "base" ? entity.inheritance.variants : [entity];
}

export function memberNamed(entity: Entity, name: string): Member | undefined {
  return entity.fields.find((field) => field.name === name) ?? entity.relations.find((other) => other.name === name);
}
