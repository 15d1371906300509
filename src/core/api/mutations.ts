import {
  GraphQLBoolean,
  type GraphQLFieldConfigArgumentMap,
  type GraphQLInputFieldConfigMap,
  GraphQLInputObjectType,
  GraphQLInt,
  type GraphQLObjectType,
} from "graphql";
import type { Entity } from "../model/model";
import { upperFirst } from "../model/naming";
import { entityFilterType, keyArguments } from "./filters";
import { createInput, keyInput, matchKey, updateInput } from "./inputs";
import { type MutationRole, withRole } from "./roles";
import { type ApiTypes, type FieldEntry, listOf, nonNull, type OutputField, wrapperField, wrapperType } from "./types";
import { isClientField, isClientRelation, isOpenToClients } from "./writable";
import { baseOf } from "../model/inheritance";

type Arguments = GraphQLFieldConfigArgumentMap;
type Mutation = Pick<MutationRole, "action" | "many"> & { readonly description: string; readonly args: Arguments };

export const MOVES = ["before", "after", "firstIn", "lastIn"] as const;
export const REORDERS = ["before", "after", "first", "last"] as const;

/** Creates an entity's fields of `Mutation`. */
export function mutationFields(types: ApiTypes, entity: Entity): FieldEntry<OutputField>[] {
  const mutations = [creates, updates, upserts, deletes, restoresAndPurges, moves, reorders].flatMap((kind) =>
    kind(types, entity),
  );
  // With a plural that equals the type's name, two mutations share a name. The one for many rows is kept.
  return [...new Map(mutations.map((mutation) => mutationField(types, entity, mutation)))];
}

function mutationField(
  types: ApiTypes,
  entity: Entity,
  { action, many, description, args }: Mutation,
): FieldEntry<OutputField> {
  const noun = many ? entity.plural : entity.name;
  const type = nonNull(many ? batchResultType(types, entity) : types.row(entity));
  const name = `${action}${upperFirst(noun)}`;
  return [name, { type, description, args, ...withRole({ kind: "mutation", entity, action, many }) }];
}

const singleInput = (type: GraphQLInputObjectType): Arguments => ({ input: { type: nonNull(type) } });
const listInput = (type: GraphQLInputObjectType): Arguments => ({ inputs: { type: nonNull(listOf(type)) } });

function creates(types: ApiTypes, entity: Entity): Mutation[] {
  if (!isOpenToClients(entity, "CREATE")) return [];
  const input = createInput(types, entity);
  const description = `Creates one ${entity.name}, with the rows nested in it.`;
  if (!input) return [{ action: "create", many: false, description, args: {} }];
  return [
    { action: "create", many: false, description, args: singleInput(input) },
    { action: "create", many: true, description: `Creates ${entity.name} rows, in order.`, args: listInput(input) },
  ];
}

function updates(types: ApiTypes, entity: Entity): Mutation[] {
  const input = isOpenToClients(entity, "UPDATE") && updateInput(types, entity);
  return input ? byKeyAndByFilter(types, entity, "update", singleInput(input)) : [];
}

function deletes(types: ApiTypes, entity: Entity): Mutation[] {
  return isOpenToClients(entity, "DELETE") ? byKeyAndByFilter(types, entity, "delete", {}) : [];
}

function restoresAndPurges(types: ApiTypes, entity: Entity): Mutation[] {
  const args = keyArguments(types, entity);
  if (!entity.restorable || !isOpenToClients(entity, "DELETE") || Object.keys(args).length === 0) return [];
  const restore = `Brings back one deleted ${entity.name}, and the rows that were deleted with it.`;
  const purge: Mutation = {
    action: "purge",
    many: false,
    description: `Removes one deleted ${entity.name} for good.`,
    args,
  };
  return entity.omit.includes("CREATE")
    ? [purge]
    : [{ action: "restore", many: false, description: restore, args }, purge];
}

function byKeyAndByFilter(types: ApiTypes, entity: Entity, action: "update" | "delete", rest: Arguments): Mutation[] {
  const verb = action === "update" ? "Updates" : "Deletes";
  const key = keyArguments(types, entity);
  const byKey = { action, many: false, description: `${verb} one ${entity.name}.`, args: { ...key, ...rest } };
  const byFilter = {
    action,
    many: true,
    description: `${verb} ${entity.name} rows. It needs \`where\` and \`atMost\`, or else \`all: true\` alone.`,
    args: {
      where: { type: entityFilterType(types, entity) },
      atMost: { type: GraphQLInt, description: "Fails if more rows than this match." },
      all: { type: GraphQLBoolean },
      ...rest,
    },
  };
  return Object.keys(key).length > 0 ? [byKey, byFilter] : [byFilter];
}

function upserts(types: ApiTypes, entity: Entity): Mutation[] {
  if (!isOpenToClients(entity, "CREATE") || !isOpenToClients(entity, "UPDATE")) return [];
  const keys = matchKey(types, entity);
  const input = updateInput(types, entity);
  if (!keys || !input) return [];
  const match = { type: nonNull(keys) };
  const description = `Updates the ${entity.name} that has the input's \`match\` key, or creates it.`;
  return [
    { action: "upsert", many: false, description, args: { match, ...singleInput(input) } },
    {
      action: "upsert",
      many: true,
      description: `For each input: ${description}`,
      args: { match, ...listInput(input) },
    },
  ];
}

function moves(types: ApiTypes, entity: Entity): Mutation[] {
  const { tree } = entity;
  if (!tree?.position || !isOpenToClients(entity, "UPDATE")) return [];
  // A move is allowed when the position is hidden or read-only, since it is then the only way to order siblings. It is
  // not allowed when clients cannot set the parent.
  if (!isClientRelation(tree.parent) && !tree.parent.fields.every(isClientField)) return [];
  const neighbor = keyInput(types, tree.parent.target);
  if (!neighbor) return [];
  const fields = Object.fromEntries(MOVES.map((position) => [position, { type: neighbor }]));
  const to = oneOfInput(types, entity, "MoveInput", fields);
  const description = `Moves one ${entity.name}, with all below it, to a place among its new siblings.`;
  const args = { ...keyArguments(types, entity), to: { type: nonNull(to) } };
  return [{ action: "move", many: false, description, args }];
}

function reorders(types: ApiTypes, entity: Entity): Mutation[] {
  const neighbor = entity.position && isOpenToClients(entity, "UPDATE") && keyInput(types, baseOf(entity));
  if (!neighbor) return [];
  const fields = Object.fromEntries(
    REORDERS.map((place) => [place, { type: place === "first" || place === "last" ? GraphQLBoolean : neighbor }]),
  );
  const to = oneOfInput(types, entity, "ReorderInput", fields);
  const description = `Moves one ${entity.name} within its group. Next to a row of another group, it joins that group.`;
  const args = { ...keyArguments(types, entity), to: { type: nonNull(to) } };
  return [{ action: "reorder", many: false, description, args }];
}

function oneOfInput(types: ApiTypes, entity: Entity, suffix: string, fields: GraphQLInputFieldConfigMap) {
  return types.named(
    entity.name + suffix,
    entity,
    (name) => new GraphQLInputObjectType({ name, fields, isOneOf: true }),
  );
}

/** Creates the type `ProductBatchResult`, for an entity named Product. */
function batchResultType(types: ApiTypes, entity: Entity): GraphQLObjectType {
  return wrapperType(types, entity, "BatchResult", () => [
    wrapperField("count", nonNull(GraphQLInt)),
    wrapperField("nodes", nonNull(listOf(types.row(entity))), "The rows that the viewer may read, in input order."),
  ]);
}
