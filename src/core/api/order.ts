import type { GraphQLEnumType, GraphQLInputFieldConfig, GraphQLInputObjectType } from "graphql";
import type { Entity, Field } from "../model/model";
import { pascalCase } from "../model/naming";
import { aggregables } from "./aggregate-functions";
import { shownRelations, sortableFields } from "./members";
import { ESPALIER } from "./registry";
import type { ApiTypes } from "./types";
import { type FieldEntry, enumType, inputType } from "./wrappers";

const DIRECTIONS = ["ASC", "ASC_NULLS_FIRST", "ASC_NULLS_LAST", "DESC", "DESC_NULLS_FIRST", "DESC_NULLS_LAST"];

export const ONE_FIELD = "One field to order by. Give a list of these to order by several.";

/** `ProductOrderBy`, unless there is nothing to order by. */
export function orderType(types: ApiTypes, entity: Entity): GraphQLInputObjectType | undefined {
  if (sortableFields(entity).length === 0) return undefined;
  return inputType(types, entity, "OrderBy", ONE_FIELD, () => [
    ...directions(types, sortableFields(entity)),
    ...shownRelations(entity).flatMap(({ name, list, target }): FieldEntry<GraphQLInputFieldConfig>[] => {
      if (list) return [[`${name}Aggregate`, { type: aggregateOrderType(types, target) }]];
      const type = orderType(types, target);
      return type ? [[name, { type }]] : [];
    }),
  ]);
}

function aggregateOrderType(types: ApiTypes, entity: Entity): GraphQLInputObjectType {
  return inputType(types, entity, "AggregateOrderBy", ONE_FIELD, () => aggregateOrderFields(types, entity));
}

export function aggregateOrderFields(types: ApiTypes, entity: Entity): FieldEntry<GraphQLInputFieldConfig>[] {
  const functions = aggregables(types.forms, entity).map(({ fn, results }): FieldEntry<GraphQLInputFieldConfig> => {
    const fields = () =>
      directions(
        types,
        results.map(({ field }) => field),
      );
    return [fn, { type: inputType(types, entity, `Aggregate${pascalCase(fn)}OrderBy`, ONE_FIELD, fields) }];
  });
  return [["count", { type: directionType(types) }], ...functions];
}

export function directions(types: ApiTypes, fields: readonly Field[]): FieldEntry<GraphQLInputFieldConfig>[] {
  return fields.map(({ name }) => [name, { type: directionType(types) }]);
}

function directionType(types: ApiTypes): GraphQLEnumType {
  return enumType(types, ESPALIER, "OrderByDirection", DIRECTIONS);
}
