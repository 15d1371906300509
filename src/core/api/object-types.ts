// The object types of entities, and the interfaces that they implement.

import {
  getNullableType,
  GraphQLBoolean,
  GraphQLInt,
  GraphQLInterfaceType,
  GraphQLObjectType,
  GraphQLString,
  isNonNullType,
} from "graphql";
import { getOrCreate } from "../common/util";
import { baseOf } from "../model/inheritance";
import type { Entity, Field, InterfaceType, Relation, Tree } from "../model/model";
import { SCALARS } from "../scalars";
import { historyRules, isNonNullInApi } from "./access-rules";
import { collectionFields, listField } from "./collections";
import { keyArguments } from "./filters";
import { functionFields } from "./functions";
import { isServed, shownFields, shownRelations } from "./members";
import { withRole } from "./roles";
import {
  type ApiTypes,
  enumType,
  type FieldEntry,
  listOf,
  nonNull,
  type OutputField,
  SHARED_OWNER,
  valueType,
  wrapperType,
} from "./types";

/** Creates an entity's object type, or an interface if the entity is the base of variants. */
export function rowType(types: ApiTypes, entity: Entity): GraphQLObjectType | GraphQLInterfaceType {
  return types.named(entity.name, entity, (name) => {
    const { inheritance, description } = entity;
    const config = {
      name,
      description,
      fields: () => types.fields(name, entity, rowFields(types, entity)),
      interfaces: () => [
        ...(inheritance?.kind === "variant" ? [rowType(types, inheritance.base) as GraphQLInterfaceType] : []),
        ...plainInterfaces(types, entity.interfaces, (member) => rowFields(types, member)),
      ],
    };
    return inheritance?.kind === "base" ? new GraphQLInterfaceType(config) : new GraphQLObjectType(config);
  });
}

function rowFields(types: ApiTypes, entity: Entity): FieldEntry<OutputField>[] {
  return [
    ...shownFields(entity).map((field) => valueField(types, field)),
    ...shownRelations(entity).flatMap((relation) => relationFields(types, relation)),
    ...functionFields(types, entity),
    ...(entity.tree ? treeFields(types, entity.tree) : []),
    ...(entity.audited ? [["history", historyField(types, entity, false)] as const] : []),
  ];
}

function valueField(types: ApiTypes, field: Field): FieldEntry<OutputField> {
  const { name, description, deprecationReason } = field;
  const type = isNonNullInApi(types.model, field) ? nonNull(valueType(types, field)) : valueType(types, field);
  return [name, { type, description, deprecationReason, ...withRole({ kind: "value", field }) }];
}

const SUBTREE = { subtree: { type: GraphQLBoolean, description: "Includes the rows of all nodes below this one." } };

function relationFields(types: ApiTypes, relation: Relation): FieldEntry<OutputField>[] {
  const { name, description, deprecationReason, entity } = relation;
  const origin = { kind: "relation", relation } as const;
  if (relation.list) {
    const hasSubtree = entity.tree && entity.tree.children.name !== name;
    return collectionFields(types, name, origin, { description, deprecationReason, args: hasSubtree ? SUBTREE : {} });
  }
  const row = types.row(relation.target);
  const type = isNonNullInApi(types.model, relation) ? nonNull(row) : row;
  return [[name, { type, description, deprecationReason, ...withRole({ kind: "one", origin }) }]];
}

function treeFields(types: ApiTypes, tree: Tree): FieldEntry<OutputField>[] {
  const descendants = {
    description: "All nodes below this one. Depth first, siblings in their order, unless `orderBy` is given.",
    args: { maxDepth: { type: GraphQLInt, description: "How many levels to go down; 1 is the children." } },
  };
  return [
    ["ancestors", listField(types, { kind: "ancestors", tree }, { description: "The nodes above, root first." })],
    ...collectionFields(types, "descendants", { kind: "descendants", tree }, descendants),
    ["depth", { type: nonNull(GraphQLInt), description: "A root has depth 0.", ...withRole({ kind: "depth", tree }) }],
  ];
}

type FieldsOf = (entity: Entity) => FieldEntry<OutputField>[];

const interfaceFields = new WeakMap<ApiTypes, Map<InterfaceType, FieldEntry<OutputField>[]>>();

/** Creates the types of interfaces without `@entity`. One that has no visible field is left out. */
function plainInterfaces(
  types: ApiTypes,
  interfaces: readonly InterfaceType[],
  fieldsOf: FieldsOf,
): GraphQLInterfaceType[] {
  const cache = getOrCreate(interfaceFields, types, () => new Map<InterfaceType, FieldEntry<OutputField>[]>());
  return interfaces.flatMap((declared) => {
    const fields = getOrCreate(cache, declared, () => commonFields(types, declared, fieldsOf));
    if (fields.length === 0) return [];
    return types.named(declared.name, declared, (name) => {
      const parents = () => plainInterfaces(types, declared.interfaces, fieldsOf);
      const { description } = declared;
      return new GraphQLInterfaceType({ name, description, fields: Object.fromEntries(fields), interfaces: parents });
    });
  });
}

/** An entity may hide an inherited field or change its type, so an interface keeps only what all of them share. */
function commonFields(types: ApiTypes, declared: InterfaceType, fieldsOf: FieldsOf): FieldEntry<OutputField>[] {
  const implementations = types.model.entities
    .filter((entity) => isServed(entity) && entity.interfaces.includes(declared))
    .map((entity) => new Map(fieldsOf(entity)));
  return declared.members.flatMap((name): FieldEntry<OutputField>[] => {
    const versions = implementations.map((fields) => fields.get(name));
    const mostNullable = versions.find((version) => version && !isNonNullType(version.type)) ?? versions[0];
    if (!mostNullable || !versions.every((version) => version && signature(version) === signature(mostNullable)))
      return [];
    const { type, args, description, deprecationReason } = mostNullable;
    return [[name, { type, args, description, deprecationReason }]];
  });
}

function signature({ type, args = {} }: OutputField): string {
  return `${String(getNullableType(type))}(${Object.keys(args).join()})`;
}

const HISTORY_PAGING = {
  limit: { type: GraphQLInt },
  offset: { type: GraphQLInt },
  newestFirst: { type: GraphQLBoolean },
};

/** Creates the field `history` of a row, or `productHistory` at the root. */
export function historyField(types: ApiTypes, entity: Entity, root: boolean): OutputField {
  const action = enumType(types, SHARED_OWNER, "AuditHistoryAction", ["CREATE", "UPDATE", "DELETE"]);
  const entry = wrapperType(types, SHARED_OWNER, "AuditHistoryEntry", () =>
    Object.entries({
      at: { type: nonNull(SCALARS.DateTime.graphql) },
      action: { type: nonNull(action) },
      actor: { type: GraphQLString, description: "The `sub` of the request's token." },
      requestId: { type: GraphQLString },
      before: { type: SCALARS.JSON.graphql, description: "The fields that changed, as they were." },
      after: { type: SCALARS.JSON.graphql, description: "The fields that changed, as they became." },
    }),
  );
  // All variants use the base's nullability, so that one selection can ask for the history of several variants.
  const base = baseOf(entity);
  const key = root ? keyArguments(types, entity) : {};
  const isRestricted = !root && historyRules(types.model, base).length > 0;
  return {
    type: isRestricted ? listOf(entry) : nonNull(listOf(entry)),
    // A key's field keeps its name, even if a paging argument has it too.
    args: { ...key, ...HISTORY_PAGING, ...key },
    description: `The changes of the row, oldest first.${root ? " The primary key also finds a deleted row." : ""}`,
    ...withRole({ kind: "history", entity, root }),
  };
}
