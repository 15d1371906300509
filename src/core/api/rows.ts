import { GraphQLBoolean, GraphQLInt, GraphQLInterfaceType, GraphQLObjectType } from "graphql";
import type { Entity, Field, Relation, Tree } from "../model/model";
import { collectionFields, listField } from "./collections";
import { historyField } from "./history";
import { plainInterfaces } from "./interfaces";
import { shownFields, shownRelations } from "./members";
import { isAlwaysPresent } from "./nullability";
import { withRole } from "./roles";
import type { ApiTypes } from "./types";
import { type FieldEntry, type OutputField, required, valueType } from "./wrappers";

/** An entity's own type: an interface for the base of variants. */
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
    ...(entity.tree ? treeFields(types, entity.tree) : []),
    ...(entity.audited ? [["history", historyField(types, entity, false)] as const] : []),
  ];
}

function valueField(types: ApiTypes, field: Field): FieldEntry<OutputField> {
  const { name, description, deprecationReason } = field;
  const type = isAlwaysPresent(types.model, field) ? required(valueType(types, field)) : valueType(types, field);
  return [name, { type, description, deprecationReason, ...withRole({ kind: "value", field }) }];
}

const SUBTREE = { subtree: { type: GraphQLBoolean, description: "Includes the rows of all nodes below this one." } };

function relationFields(types: ApiTypes, relation: Relation): FieldEntry<OutputField>[] {
  const { name, description, deprecationReason, entity } = relation;
  const origin = { kind: "relation", relation } as const;
  if (relation.list) {
    const rollsUp = entity.tree && entity.tree.children.name !== name;
    return collectionFields(types, name, origin, { description, deprecationReason, args: rollsUp ? SUBTREE : {} });
  }
  const row = types.row(relation.target);
  const type = isAlwaysPresent(types.model, relation) ? required(row) : row;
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
    ["depth", { type: required(GraphQLInt), description: "A root has depth 0.", ...withRole({ kind: "depth", tree }) }],
  ];
}
