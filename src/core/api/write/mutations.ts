import {
  GraphQLBoolean,
  GraphQLInt,
  GraphQLInputObjectType,
  type GraphQLFieldConfig,
  type GraphQLFieldConfigArgumentMap,
  type GraphQLFieldConfigMap,
} from "graphql";
import type { Entity } from "../../model/model";
import { upperFirst } from "../../model/naming";
import type { ApiTypes } from "../types";
import { listOf, required } from "../wrappers";
import { createInput, keyInput, matchKey, updateInput } from "./inputs";
import type { MutationRole } from "./role";
import { isClientField, isClientRelation, isOpenToClients } from "./writable";

type Arguments = GraphQLFieldConfigArgumentMap;
type Mutation = Pick<MutationRole, "action" | "many"> & { readonly description: string; readonly args: Arguments };

export const MOVES = ["before", "after", "firstIn", "lastIn"] as const;

/** The mutations that clients have for an entity, without resolvers. */
export function mutationFields(types: ApiTypes, entity: Entity): GraphQLFieldConfigMap<unknown, unknown> {
  if (entity.internal) return {};
  const mutations = [creates, updates, upserts, deletes, moves].flatMap((kind) => kind(types, entity));
  return Object.fromEntries(mutations.map((mutation) => mutationField(types, entity, mutation)));
}

function mutationField(
  types: ApiTypes,
  entity: Entity,
  { action, many, description, args }: Mutation,
): [string, GraphQLFieldConfig<unknown, unknown>] {
  const noun = many ? entity.plural : entity.name;
  const type = required(many ? types.batchResult(entity) : types.row(entity));
  const espalier: MutationRole = { kind: "mutation", entity, action, many };
  const name = `${action}${upperFirst(noun)}`;
  return [name, { type, description, args, extensions: { espalier } }];
}

const one = (type: GraphQLInputObjectType): Arguments => ({ input: { type: required(type) } });
const several = (type: GraphQLInputObjectType): Arguments => ({ inputs: { type: required(listOf(type)) } });

function creates(types: ApiTypes, entity: Entity): Mutation[] {
  if (!isOpenToClients(entity, "CREATE")) return [];
  const input = createInput(types, entity);
  const description = `Creates one ${entity.name}, with the rows nested in it.`;
  if (!input) return [{ action: "create", many: false, description, args: {} }];
  return [
    { action: "create", many: false, description, args: one(input) },
    { action: "create", many: true, description: `Creates ${entity.name} rows, in order.`, args: several(input) },
  ];
}

function updates(types: ApiTypes, entity: Entity): Mutation[] {
  const input = isOpenToClients(entity, "UPDATE") && updateInput(types, entity);
  return input ? byKeyAndByFilter(types, entity, "update", one(input)) : [];
}

function deletes(types: ApiTypes, entity: Entity): Mutation[] {
  return isOpenToClients(entity, "DELETE") ? byKeyAndByFilter(types, entity, "delete", {}) : [];
}

function byKeyAndByFilter(types: ApiTypes, entity: Entity, action: "update" | "delete", rest: Arguments): Mutation[] {
  const does = action === "update" ? "Updates" : "Deletes";
  const key = types.keyArguments(entity);
  const byKey = { action, many: false, description: `${does} one ${entity.name}.`, args: { ...key, ...rest } };
  const byFilter = {
    action,
    many: true,
    description: `${does} ${entity.name} rows. It needs \`where\` and \`atMost\`, or else \`all: true\` alone.`,
    args: {
      where: { type: types.filter(entity) },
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
  const match = { type: required(keys) };
  const description = `Updates the ${entity.name} that has the input's \`match\` key, or creates it.`;
  return [
    { action: "upsert", many: false, description, args: { match, ...one(input) } },
    { action: "upsert", many: true, description: `For each input: ${description}`, args: { match, ...several(input) } },
  ];
}

function moves(types: ApiTypes, entity: Entity): Mutation[] {
  const { tree } = entity;
  if (!tree?.position || !isOpenToClients(entity, "UPDATE")) return [];
  // A hidden or read-only position leaves moves as the only way to order siblings; a closed parent allows none.
  if (!isClientRelation(tree.parent) && !tree.parent.fields.every(isClientField)) return [];
  const anchor = keyInput(types, tree.parent.target);
  if (!anchor) return [];
  const fields = Object.fromEntries(MOVES.map((place) => [place, { type: anchor }]));
  const to = types.named(
    `${entity.name}MoveInput`,
    entity,
    (name) => new GraphQLInputObjectType({ name, fields, isOneOf: true }),
  );
  const description = `Moves one ${entity.name}, with all below it, to a place among its new siblings.`;
  const args = { ...types.keyArguments(entity), to: { type: required(to) } };
  return [{ action: "move", many: false, description, args }];
}
