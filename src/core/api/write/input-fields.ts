import type { GraphQLInputFieldConfig, GraphQLInputObjectType, GraphQLInputType } from "graphql";
import type { Entity, Field, Member } from "../../model/model";
import type { ApiTypes } from "../types";
import { inputType, required, valueType } from "../wrappers";

/** An input field whose type is made only when the schema asks, since input types refer to each other. */
export type LazyField = readonly [name: string, make: () => GraphQLInputFieldConfig];

export function inputUnlessEmpty(
  types: ApiTypes,
  entity: Entity,
  suffix: string,
  description: string,
  fields: readonly LazyField[],
): GraphQLInputObjectType | undefined {
  if (fields.length === 0) return undefined;
  return inputType(types, entity, suffix, description, () => fields.map(([name, make]) => [name, make()] as const));
}

export function memberField({ name, description, deprecationReason }: Member, type: () => GraphQLInputType): LazyField {
  return [name, () => ({ type: type(), description, deprecationReason })];
}

export function optionalField(types: ApiTypes, field: Field): LazyField {
  return memberField(field, () => valueType(types, field));
}

/** GraphQL lets no required input field be deprecated. */
export function requiredField(types: ApiTypes, field: Field): LazyField {
  return [field.name, () => ({ type: required(valueType(types, field)), description: field.description })];
}
