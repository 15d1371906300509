import { getNullableType, GraphQLInterfaceType, isNonNullType } from "graphql";
import { once } from "../common/once";
import type { Entity, InterfaceType } from "../model/model";
import { isServed } from "./members";
import type { ApiTypes } from "./types";
import type { FieldEntry, OutputField } from "./wrappers";

type FieldsOf = (entity: Entity) => FieldEntry<OutputField>[];

const sharedFields = new WeakMap<ApiTypes, Map<InterfaceType, FieldEntry<OutputField>[]>>();

/** The GraphQL types of interfaces without `@entity`, less those that have nothing to show. */
export function plainInterfaces(
  types: ApiTypes,
  interfaces: readonly InterfaceType[],
  fieldsOf: FieldsOf,
): GraphQLInterfaceType[] {
  const cache = once(sharedFields, types, () => new Map<InterfaceType, FieldEntry<OutputField>[]>());
  return interfaces.flatMap((declared) => {
    const fields = once(cache, declared, () => commonFields(types, declared, fieldsOf));
    if (fields.length === 0) return [];
    return types.named(declared.name, declared, (name) => {
      const parents = () => plainInterfaces(types, declared.interfaces, fieldsOf);
      const { description } = declared;
      return new GraphQLInterfaceType({ name, description, fields: Object.fromEntries(fields), interfaces: parents });
    });
  });
}

/** An override may hide a field or change its type, so an interface has what holds for all its implementations. */
function commonFields(types: ApiTypes, declared: InterfaceType, fieldsOf: FieldsOf): FieldEntry<OutputField>[] {
  const implementations = types.model.entities
    .filter((entity) => isServed(entity) && entity.interfaces.includes(declared))
    .map((entity) => new Map(fieldsOf(entity)));
  return declared.members.flatMap((name): FieldEntry<OutputField>[] => {
    const versions = implementations.map((fields) => fields.get(name));
    const widest = versions.find((version) => version && !isNonNullType(version.type)) ?? versions[0];
    if (!widest || !versions.every((version) => version && signature(version) === signature(widest))) return [];
    const { type, args, description, deprecationReason } = widest;
    return [[name, { type, args, description, deprecationReason }]];
  });
}

function signature({ type, args = {} }: OutputField): string {
  return `${String(getNullableType(type))}(${Object.keys(args).join()})`;
}
