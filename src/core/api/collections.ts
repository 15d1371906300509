import {
  GraphQLBoolean,
  type GraphQLFieldConfigArgumentMap,
  GraphQLInt,
  type GraphQLNullableType,
  type GraphQLObjectType,
  GraphQLString,
} from "graphql";
import type { Entity } from "../model/model";
import { aggregateType } from "./aggregates";
import { orderType } from "./order";
import { ESPALIER } from "./registry";
import { type Origin, targetOf, withRole } from "./roles";
import { hasOwnRules } from "./rule-sources";
import type { ApiTypes } from "./types";
import { type FieldEntry, listOf, type OutputField, part, required, wrapperType } from "./wrappers";

type Extras = Pick<OutputField, "args" | "description" | "deprecationReason">;

/** A list of rows with its `Connection` and `Aggregate` siblings: the same at the root, on relations and in trees. */
export function collectionFields(
  types: ApiTypes,
  name: string,
  origin: Origin,
  extras: Extras = {},
): FieldEntry<OutputField>[] {
  const entity = targetOf(origin);
  const { deprecationReason } = extras;
  const fields: FieldEntry<OutputField>[] = [[name, listField(types, origin, extras)]];
  if (entity.primaryKey) {
    const args = {
      ...extras.args,
      ...choiceArguments(types, entity),
      first: { type: GraphQLInt },
      after: { type: GraphQLString },
      last: { type: GraphQLInt },
      before: { type: GraphQLString },
    };
    const type = unlessRuled(origin, connectionType(types, entity));
    fields.push([`${name}Connection`, { type, args, deprecationReason, ...withRole({ kind: "connection", origin }) }]);
  }
  const args = { ...extras.args, where: { type: types.filter(entity) } };
  const type = unlessRuled(origin, aggregateType(types, entity));
  fields.push([`${name}Aggregate`, { type, args, deprecationReason, ...withRole({ kind: "aggregate", origin }) }]);
  return fields;
}

export function listField(types: ApiTypes, origin: Origin, extras: Extras): OutputField {
  const entity = targetOf(origin);
  return {
    ...extras,
    type: unlessRuled(origin, listOf(types.row(entity))),
    args: {
      ...extras.args,
      ...choiceArguments(types, entity),
      limit: { type: GraphQLInt },
      offset: { type: GraphQLInt },
    },
    ...withRole({ kind: "list", origin }),
  };
}

/** A relation that its own rule withholds is null, and leaves the rest of its row. */
function unlessRuled<T extends GraphQLNullableType>(origin: Origin, type: T) {
  return origin.kind === "relation" && hasOwnRules(origin.relation) ? type : required(type);
}

function choiceArguments(types: ApiTypes, entity: Entity): GraphQLFieldConfigArgumentMap {
  const order = orderType(types, entity);
  return { where: { type: types.filter(entity) }, ...(order && { orderBy: { type: listOf(order) } }) };
}

function connectionType(types: ApiTypes, entity: Entity): GraphQLObjectType {
  const edge = wrapperType(types, entity, "ConnectionEdge", () => [
    part("cursor", required(GraphQLString)),
    part("node", required(types.row(entity))),
  ]);
  const pageInfo = wrapperType(types, ESPALIER, "PageInfo", () => [
    part("hasNextPage", required(GraphQLBoolean)),
    part("hasPreviousPage", required(GraphQLBoolean)),
    part("startCursor", GraphQLString),
    part("endCursor", GraphQLString),
  ]);
  return wrapperType(types, entity, "Connection", () => [
    part("edges", required(listOf(edge))),
    part("nodes", required(listOf(types.row(entity)))),
    part("pageInfo", required(pageInfo)),
    part("totalCount", required(GraphQLInt), "The rows on all pages."),
  ]);
}

/** `ProductBatchResult`. */
export function batchResultType(types: ApiTypes, entity: Entity): GraphQLObjectType {
  return wrapperType(types, entity, "BatchResult", () => [
    part("count", required(GraphQLInt)),
    part("nodes", required(listOf(types.row(entity))), "The rows that the viewer may read, in input order."),
  ]);
}
