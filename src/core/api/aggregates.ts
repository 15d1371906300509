import { GraphQLInt, GraphQLList, type GraphQLObjectType } from "graphql";
import { pascalCase } from "../model/naming";
import type { Entity } from "../model/model";
import { aggregables } from "./aggregate-functions";
import { filterableFields } from "./members";
import { isAlwaysPresent } from "./nullability";
import type { ApiTypes } from "./types";
import { type FieldEntry, listOf, type OutputField, part, required, valueType, wrapperType } from "./wrappers";

/** `ProductAggregate`. */
export function aggregateType(types: ApiTypes, entity: Entity): GraphQLObjectType {
  return wrapperType(types, entity, "Aggregate", () => aggregateFields(types, entity));
}

export function aggregateFields(types: ApiTypes, entity: Entity): FieldEntry<OutputField>[] {
  const functions = aggregables(types.forms, entity).map(({ fn, results }) => {
    const fields = () => results.map(({ field, spec }) => part(field.name, valueType(types, spec)));
    return part(fn, required(wrapperType(types, entity, `Aggregate${pascalCase(fn)}`, fields)));
  });
  return [part("count", required(GraphQLInt)), ...functions, ...listField(types, entity)];
}

function listField(types: ApiTypes, entity: Entity): FieldEntry<OutputField>[] {
  const listed = filterableFields(entity);
  if (listed.length === 0) return [];
  const fields = () =>
    listed.map((field) => {
      const item = valueType(types, field);
      return part(field.name, required(isAlwaysPresent(types.model, field) ? listOf(item) : new GraphQLList(item)));
    });
  const description = "The values of the rows, in the order of their keys.";
  return [part("list", required(wrapperType(types, entity, "AggregateValueLists", fields)), description)];
}
