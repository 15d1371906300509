// The registry of generated types, and helpers that create types in it.

import {
  GraphQLEnumType,
  type GraphQLFieldConfig,
  type GraphQLInputFieldConfig,
  GraphQLInputObjectType,
  GraphQLList,
  type GraphQLNamedOutputType,
  type GraphQLNamedType,
  GraphQLNonNull,
  type GraphQLNullableType,
  GraphQLObjectType,
  type GraphQLOutputType,
  specifiedScalarTypes,
} from "graphql";
import type { Problem } from "../common/problems";
import type { Entity, Field, Model } from "../model/model";
import { SCALAR_NAMES } from "../scalars/names";
import type { ValueForms } from "../values/form";
import { withRole } from "./roles";

/** The entity, enum or scalar that a generated type is named after. */
export type TypeOwner = Pick<Entity, "name" | "location">;

/** The owner of the types that are the same in every API, such as `PageInfo`. */
export const SHARED_OWNER: TypeOwner = { name: "Espalier" };

/** Creates each generated type once, on first use, and collects name collisions as problems. */
export class ApiTypes {
  readonly problems: Problem[] = [];
  /** The types in order of creation. Asking a type for its fields may append more. */
  readonly all: GraphQLNamedType[] = [];
  readonly #byName = new Map<string, Map<string, GraphQLNamedType>>();
  readonly #owners = new Map<string, TypeOwner>();

  constructor(
    readonly model: Model,
    readonly forms: ValueForms,
    /** Returns the object type of an entity. It is passed in to avoid an import cycle with collections.ts. */
    readonly row: (entity: Entity) => GraphQLNamedOutputType,
  ) {
    for (const name of [...SCALAR_NAMES, ...specifiedScalarTypes.map(String)]) this.#owners.set(name, SHARED_OWNER);
    for (const declared of [...model.enums, ...model.scalars]) this.#owners.set(declared.name, declared);
  }

  /** Returns the type of that name, creating it on first use. A name that two owners ask for is a problem. */
  named<T extends GraphQLNamedType>(name: string, owner: TypeOwner, make: (name: string) => T): T {
    const byOwner = this.#byName.get(name) ?? new Map<string, GraphQLNamedType>();
    const existing = byOwner.get(owner.name);
    if (existing) return existing as T;
    const firstOwner = this.#owners.get(name);
    if (firstOwner) this.#reportCollision(name, firstOwner, owner);
    const type = make(name);
    this.#owners.set(name, owner);
    this.#byName.set(name, byOwner.set(owner.name, type));
    this.all.push(type);
    return type;
  }

  /** Converts entries to a map of fields. A duplicate name is reported as a problem at `owner`. */
  fields<T>(type: string, owner: TypeOwner, entries: Iterable<readonly [string, T]>): Record<string, T> {
    const fields = Object.create(null) as Record<string, T>;
    for (const [name, field] of entries) {
      if (name in fields) {
        this.problems.push({
          location: owner.location,
          message: `The generated API would have two fields named "${type}.${name}".`,
          hint: `Rename the field or type that causes it. @column(name:) and @entity(table:) keep the name in the database.`,
        });
      }
      fields[name] = field;
    }
    if (Object.keys(fields).length === 0 && type === owner.name) {
      const hint = "Make one of its fields visible, or remove the whole type from the API with @retired.";
      this.problems.push({ location: owner.location, message: `${type} has no field that clients can see.`, hint });
    }
    return fields;
  }

  #reportCollision(name: string, first: TypeOwner, second: TypeOwner): void {
    const [declared, other] = first.name === name || second === SHARED_OWNER ? [first, second] : [second, first];
    const purpose = other === SHARED_OWNER ? "a built-in type" : `a type for ${other.name}`;
    this.problems.push({
      location: declared.location,
      message: `The API needs the name "${name}" for ${declared.name}, and Espalier generates ${purpose} with that name.`,
      hint: `Rename ${declared.name}. @entity(table:) keeps the name of its table.`,
    });
  }
}

export type FieldEntry<T> = readonly [name: string, config: T];
export type OutputField = GraphQLFieldConfig<unknown, unknown>;

export function nonNull<T extends GraphQLNullableType>(type: T): GraphQLNonNull<T> {
  return new GraphQLNonNull(type);
}

/** Returns `[T!]`. */
export function listOf<T extends GraphQLNullableType>(type: T): GraphQLList<GraphQLNonNull<T>> {
  return new GraphQLList(nonNull(type));
}

/** Returns a field's GraphQL type, without the outer `!`. */
export function valueType(
  types: ApiTypes,
  { type, list, nullableItems }: Pick<Field, "type" | "list" | "nullableItems">,
) {
  const item = types.forms.graphqlType(type);
  if (!list) return item;
  return nullableItems ? new GraphQLList(item) : listOf(item);
}

/** A shared type is named by its suffix alone. */
function typeName(owner: TypeOwner, suffix: string): string {
  return owner === SHARED_OWNER ? suffix : owner.name + suffix;
}

export function inputType(
  types: ApiTypes,
  owner: TypeOwner,
  suffix: string,
  description: string | undefined,
  entries: (self: GraphQLInputObjectType) => Iterable<FieldEntry<GraphQLInputFieldConfig>>,
): GraphQLInputObjectType {
  return types.named(typeName(owner, suffix), owner, (name) => {
    const self: GraphQLInputObjectType = new GraphQLInputObjectType({
      name,
      description,
      fields: () => types.fields(name, owner, entries(self)),
    });
    return self;
  });
}

/** Creates a type such as a connection or an aggregate, whose fields are resolved with the field that returns it. */
export function wrapperType(
  types: ApiTypes,
  owner: TypeOwner,
  suffix: string,
  entries: () => Iterable<FieldEntry<OutputField>>,
): GraphQLObjectType {
  return types.named(
    typeName(owner, suffix),
    owner,
    (name) => new GraphQLObjectType({ name, fields: () => types.fields(name, owner, entries()) }),
  );
}

export function wrapperField(name: string, type: GraphQLOutputType, description?: string): FieldEntry<OutputField> {
  return [name, { type, description, ...withRole({ kind: "part" }) }];
}

/** Creates an enum whose values are their own names. */
export function enumType(
  types: ApiTypes,
  owner: TypeOwner,
  suffix: string,
  values: readonly string[],
): GraphQLEnumType {
  return types.named(typeName(owner, suffix), owner, (name) => {
    const entries = values.map((value) => [value, {}] as const);
    return new GraphQLEnumType({ name, values: types.fields(name, owner, entries) });
  });
}
