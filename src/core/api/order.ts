import type { GraphQLEnumType, GraphQLInputFieldConfig, GraphQLInputObjectType } from "graphql";
import type { Entity, Field } from "../model/model";
import { pascalCase } from "../model/naming";
import { applicableAggregates } from "./aggregate-functions";
import { shownRelations, sortableFields } from "./members";
import { type ApiTypes, enumType, type FieldEntry, inputType, SHARED_OWNER } from "./types";

const DIRECTIONS = ["ASC", "ASC_NULLS_FIRST", "ASC_NULLS_LAST", "DESC", "DESC_NULLS_FIRST", "DESC_NULLS_LAST"];

export const ORDER_BY_DESCRIPTION = "One field to order by. Give a list of these to order by several.";

/** Creates the type `ProductOrderBy`, unless there is nothing to order by. */
export function orderType(types: ApiTypes, entity: Entity): GraphQLInputObjectType | undefined {
  if (sortableFields(entity).length === 0) return undefined;
  return inputType(types, entity, "OrderBy", ORDER_BY_DESCRIPTION, () => [
    ...directions(types, sortableFields(entity)),
    ...shownRelations(entity).flatMap(({ name, list, target }): FieldEntry<GraphQLInputFieldConfig>[] => {
      if (list) return [[`${name}Aggregate`, { type: aggregateOrderType(types, target) }]];
      const type = orderType(types, target);
      return type ? [[name, { type }]] : [];
    }),
  ]);
}

function aggregateOrderType(types: ApiTypes, entity: Entity): GraphQLInputObjectType {
  return inputType(types, entity, "AggregateOrderBy", ORDER_BY_DESCRIPTION, () => aggregateOrderFields(types, entity));
}

export function aggregateOrderFields(types: ApiTypes, entity: Entity): FieldEntry<GraphQLInputFieldConfig>[] {
  const functions = applicableAggregates(types.forms, entity).map(
    ({ fn, results }): FieldEntry<GraphQLInputFieldConfig> => {
      const fields = () =>
        directions(
          types,
          results.map(({ field }) => field),
        );
      return [
        fn,
        { type: inputType(types, entity, `Aggregate${pascalCase(fn)}OrderBy`, ORDER_BY_DESCRIPTION, fields) },
      ];
    },
  );
  return [["count", { type: directionType(types) }], ...functions];
}

export function directions(types: ApiTypes, fields: readonly Field[]): FieldEntry<GraphQLInputFieldConfig>[] {
  return fields.map(({ name }) => [name, { type: directionType(types) }]);
}

function directionType(types: ApiTypes): GraphQLEnumType {
  return enumType(types, SHARED_OWNER, "OrderByDirection", DIRECTIONS);
}
