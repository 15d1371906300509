import {
  GraphQLBoolean,
  type GraphQLFieldConfigArgumentMap,
  GraphQLInt,
  type GraphQLNullableType,
  type GraphQLObjectType,
  GraphQLString,
} from "graphql";
import type { Entity } from "../model/model";
import { hasOwnRules, isRestricted } from "./access-rules";
import { aggregateType } from "./aggregates";
import { entityFilterType } from "./filters";
import { orderType } from "./order";
import { type Origin, targetOf, withRole } from "./roles";
import {
  type ApiTypes,
  type FieldEntry,
  listOf,
  nonNull,
  type OutputField,
  SHARED_OWNER,
  wrapperField,
  wrapperType,
} from "./types";

type FieldOptions = Pick<OutputField, "args" | "description" | "deprecationReason">;

/** Creates a list field with its `Connection` and `Aggregate` fields, for the root, a relation or a tree. */
export function collectionFields(
  types: ApiTypes,
  name: string,
  origin: Origin,
  options: FieldOptions = {},
): FieldEntry<OutputField>[] {
  const entity = targetOf(origin);
  const { deprecationReason } = options;
  const fields: FieldEntry<OutputField>[] = [[name, listField(types, origin, options)]];
  if (entity.primaryKey) {
    const args = {
      ...options.args,
      ...filterAndOrderArguments(types, entity),
      first: { type: GraphQLInt },
      after: { type: GraphQLString },
      last: { type: GraphQLInt },
      before: { type: GraphQLString },
    };
    const type = nonNullUnlessRestricted(types, origin, connectionType(types, entity));
    fields.push([`${name}Connection`, { type, args, deprecationReason, ...withRole({ kind: "connection", origin }) }]);
  }
  const args = { ...options.args, where: { type: entityFilterType(types, entity) } };
  const type = nonNullUnlessRestricted(types, origin, aggregateType(types, entity));
  fields.push([`${name}Aggregate`, { type, args, deprecationReason, ...withRole({ kind: "aggregate", origin }) }]);
  return fields;
}

export function listField(types: ApiTypes, origin: Origin, options: FieldOptions): OutputField {
  const entity = targetOf(origin);
  return {
    ...options,
    type: nonNullUnlessRestricted(types, origin, listOf(types.row(entity))),
    args: {
      ...options.args,
      ...filterAndOrderArguments(types, entity),
      limit: { type: GraphQLInt },
      offset: { type: GraphQLInt },
    },
    ...withRole({ kind: "list", origin }),
  };
}

/** A field with its own access rules is nullable, so that withholding it does not null the parent row. */
function nonNullUnlessRestricted<T extends GraphQLNullableType>({ model }: ApiTypes, origin: Origin, type: T) {
  if ("field" in origin && isRestricted(model, origin.field)) return type;
  return origin.kind === "relation" && hasOwnRules(origin.relation) ? type : nonNull(type);
}

function filterAndOrderArguments(types: ApiTypes, entity: Entity): GraphQLFieldConfigArgumentMap {
  const order = orderType(types, entity);
  return { where: { type: entityFilterType(types, entity) }, ...(order && { orderBy: { type: listOf(order) } }) };
}

function connectionType(types: ApiTypes, entity: Entity): GraphQLObjectType {
  const edge = wrapperType(types, entity, "ConnectionEdge", () => [
    wrapperField("cursor", nonNull(GraphQLString)),
    wrapperField("node", nonNull(types.row(entity))),
  ]);
  const pageInfo = wrapperType(types, SHARED_OWNER, "PageInfo", () => [
    wrapperField("hasNextPage", nonNull(GraphQLBoolean)),
    wrapperField("hasPreviousPage", nonNull(GraphQLBoolean)),
    wrapperField("startCursor", GraphQLString),
    wrapperField("endCursor", GraphQLString),
  ]);
  return wrapperType(types, entity, "Connection", () => [
    wrapperField("edges", nonNull(listOf(edge))),
    wrapperField("nodes", nonNull(listOf(types.row(entity)))),
    wrapperField("pageInfo", nonNull(pageInfo)),
    wrapperField("totalCount", nonNull(GraphQLInt), "The rows on all pages."),
  ]);
}
