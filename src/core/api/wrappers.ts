import {
  GraphQLEnumType,
  type GraphQLFieldConfig,
  type GraphQLInputFieldConfig,
  GraphQLInputObjectType,
  GraphQLList,
  GraphQLNonNull,
  type GraphQLNullableType,
  GraphQLObjectType,
  type GraphQLOutputType,
} from "graphql";
import type { Field } from "../model/model";
import { ESPALIER } from "./registry";
import { PART } from "./roles";
import type { ApiTypes, TypeOwner } from "./types";

export type FieldEntry<T> = readonly [name: string, config: T];
export type OutputField = GraphQLFieldConfig<unknown, unknown>;

export function required<T extends GraphQLNullableType>(type: T): GraphQLNonNull<T> {
  return new GraphQLNonNull(type);
}

/** `[T!]` */
export function listOf<T extends GraphQLNullableType>(type: T): GraphQLList<GraphQLNonNull<T>> {
  return new GraphQLList(required(type));
}

/** A field's type without its own `!`. */
export function valueType(
  types: ApiTypes,
  { type, list, nullableItems }: Pick<Field, "type" | "list" | "nullableItems">,
) {
  const item = types.forms.graphqlType(type);
  if (!list) return item;
  return nullableItems ? new GraphQLList(item) : listOf(item);
}

/** A type that all entities share is named by its suffix alone. */
function nameOf(owner: TypeOwner, suffix: string): string {
  return owner === ESPALIER ? suffix : owner.name + suffix;
}

export function inputType(
  types: ApiTypes,
  owner: TypeOwner,
  suffix: string,
  description: string | undefined,
  entries: (self: GraphQLInputObjectType) => Iterable<FieldEntry<GraphQLInputFieldConfig>>,
): GraphQLInputObjectType {
  return types.named(nameOf(owner, suffix), owner, (name) => {
    const self: GraphQLInputObjectType = new GraphQLInputObjectType({
      name,
      description,
      fields: () => types.fields(name, owner, entries(self)),
    });
    return self;
  });
}

/** An object type whose fields are answered along with the field that returns it. */
export function wrapperType(
  types: ApiTypes,
  owner: TypeOwner,
  suffix: string,
  entries: () => Iterable<FieldEntry<OutputField>>,
): GraphQLObjectType {
  return types.named(
    nameOf(owner, suffix),
    owner,
    (name) => new GraphQLObjectType({ name, fields: () => types.fields(name, owner, entries()) }),
  );
}

export function part(name: string, type: GraphQLOutputType, description?: string): FieldEntry<OutputField> {
  return [name, { type, description, ...PART }];
}

/** An enum whose values are their names. */
export function enumType(
  types: ApiTypes,
  owner: TypeOwner,
  suffix: string,
  values: readonly string[],
): GraphQLEnumType {
  return types.named(nameOf(owner, suffix), owner, (name) => {
    const entries = values.map((value) => [value, {}] as const);
    return new GraphQLEnumType({ name, values: types.fields(name, owner, entries) });
  });
}
