// Which entities, fields, relations and keys of the model appear in the API. A member is a field or a relation.

import { columnOrFieldName } from "../model/fields";
import type { Entity, Field, Key, Member, Relation } from "../model/model";
import { SCALARS } from "../scalars";
import type { ScalarFamily } from "../scalars/scalar";

export function isServed(entity: Entity): boolean {
  return !entity.internal && !entity.retired;
}

/** Whether clients can select the member. */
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

/** The fields that the database stores or computes. An instance of the entity's class has exactly these. */
export function storedFields(entity: Entity): Field[] {
  return entity.fields.filter((field) => !field.retired && field.source.kind !== "resolver");
}

/** Returns the encrypted JSON field that holds an `@extra` field. The database cannot read inside it. */
export function encryptedContainerOf(field: Field): Field | undefined {
  return field.source.kind === "extra" && field.source.in.encrypted ? field.source.in : undefined;
}

/** Whether the database can see the field's value, and so test it. */
export function isComparable(field: Field): boolean {
  return field.source.kind !== "resolver" && !field.encrypted && !field.password && !encryptedContainerOf(field);
}

export function filterableFields(entity: Entity): Field[] {
  return shownFields(entity).filter(isComparable);
}

/** The fields by which rows can be ordered and grouped, and whose distinct values can be counted. */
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

/** Returns the variants of a base entity, or else the entity itself. */
export function concreteEntities(entity: Entity): readonly Entity[] {
  return entity.inheritance?.kind === "base" ? entity.inheritance.variants : [entity];
}

export function memberNamed(entity: Entity, name: string): Member | undefined {
  return entity.fields.find((field) => field.name === name) ?? entity.relations.find((other) => other.name === name);
}

/** The key that has exactly these columns. */
export function keyOnColumns(entity: Entity, columns: readonly string[]): Key | undefined {
  return allKeys(entity).find(
    ({ fields }) =>
      fields.length === new Set(columns).size && fields.every((field) => columns.includes(columnOrFieldName(field))),
  );
}
