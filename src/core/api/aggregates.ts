// The types of aggregates (`productsAggregate`) and of grouped aggregates (`productsGroups`).

import {
  type GraphQLInputFieldConfig,
  type GraphQLInputObjectType,
  GraphQLInt,
  GraphQLList,
  type GraphQLObjectType,
  GraphQLString,
} from "graphql";
import type { Entity, Field, OwnerRelation } from "../model/model";
import { constantCase, pascalCase } from "../model/naming";
import { isNonNullInApi } from "./access-rules";
import { applicableAggregates, plainSpec } from "./aggregate-functions";
import { deletedArgument } from "./deleted-rows";
import { entityFilterType, logicalFilters, valueFilter } from "./filters";
import { filterableFields, shownRelations, sortableFields } from "./members";
import { aggregateOrderFields, directions, ORDER_BY_DESCRIPTION } from "./order";
import { withRole } from "./roles";
import {
  type ApiTypes,
  enumType,
  type FieldEntry,
  inputType,
  listOf,
  nonNull,
  type OutputField,
  SHARED_OWNER,
  valueType,
  wrapperField,
  wrapperType,
} from "./types";

/** Creates the type `ProductAggregate`, for an entity named Product. */
export function aggregateType(types: ApiTypes, entity: Entity): GraphQLObjectType {
  return wrapperType(types, entity, "Aggregate", () => aggregateFields(types, entity));
}

function aggregateFields(types: ApiTypes, entity: Entity): FieldEntry<OutputField>[] {
  const functions = applicableAggregates(types.forms, entity).map(({ fn, results }) => {
    const fields = () => results.map(({ field, spec }) => wrapperField(field.name, valueType(types, spec)));
    return wrapperField(fn, nonNull(wrapperType(types, entity, `Aggregate${pascalCase(fn)}`, fields)));
  });
  return [wrapperField("count", nonNull(GraphQLInt)), ...functions, ...valueListsField(types, entity)];
}

function valueListsField(types: ApiTypes, entity: Entity): FieldEntry<OutputField>[] {
  const listed = filterableFields(entity);
  if (listed.length === 0) return [];
  const fields = () =>
    listed.map((field) => {
      const item = valueType(types, field);
      return wrapperField(
        field.name,
        nonNull(isNonNullInApi(types.model, field) ? listOf(item) : new GraphQLList(item)),
      );
    });
  const description = "The values of the rows, in the order of their keys.";
  return [wrapperField("list", nonNull(wrapperType(types, entity, "AggregateValueLists", fields)), description)];
}

const BUCKETS = ["DAY", "WEEK", "MONTH", "QUARTER", "YEAR"] as const;
export type Bucket = (typeof BUCKETS)[number];

/** Returns the fields that rows can be grouped by, keyed by their enum values in the `by` argument. */
export function groupFields(entity: Entity): Map<string, Field> {
  const fields = new Map<string, Field>();
  for (const field of sortableFields(entity)) {
    // `line1` and `line_1` can have the same constant-case name. A suffix keeps such a model valid.
    let name = constantCase(field.name);
    while (fields.has(name)) name += "_";
    fields.set(name, field);
  }
  return fields;
}

/** Returns the to-one relations that can be selected on a group's key. */
function groupRelations(entity: Entity): OwnerRelation[] {
  const sortable = sortableFields(entity);
  return shownRelations(entity)
    .filter((relation) => relation.kind === "owner")
    .filter(({ fields }) => fields.every((field) => sortable.includes(field)));
}

/** Creates the root field `productsGroups`, unless there is nothing to group by. */
export function groupsField(types: ApiTypes, entity: Entity): FieldEntry<OutputField>[] {
  const names = [...groupFields(entity).keys()];
  if (names.length === 0) return [];
  const args = {
    by: { type: nonNull(listOf(enumType(types, entity, "GroupField", names))) },
    bucket: {
      type: enumType(types, SHARED_OWNER, "GroupDateBucket", BUCKETS),
      description: "Truncates the dates in `by`.",
    },
    timeZone: { type: GraphQLString, description: "Where the buckets start: an IANA name. UTC unless given." },
    where: { type: entityFilterType(types, entity) },
    ...deletedArgument(types, entity),
    having: { type: havingType(types, entity) },
    orderBy: { type: listOf(groupOrderType(types, entity)) },
    limit: { type: GraphQLInt },
    offset: { type: GraphQLInt },
  };
  const type = nonNull(listOf(groupRowType(types, entity)));
  return [
    [`${entity.plural}Groups`, { type, args, ...withRole({ kind: "groups", origin: { kind: "table", entity } }) }],
  ];
}

function groupRowType(types: ApiTypes, entity: Entity) {
  const key = wrapperType(types, entity, "GroupRowKey", () => [
    ...sortableFields(entity).map((field) => wrapperField(field.name, valueType(types, field))),
    ...groupRelations(entity).map(({ name, target }) => wrapperField(name, types.row(target))),
  ]);
  return wrapperType(types, entity, "GroupRow", () => [
    wrapperField("key", nonNull(key), "The values of the fields in `by`. Its other fields are null."),
    ...aggregateFields(types, entity),
  ]);
}

function groupOrderType(types: ApiTypes, entity: Entity): GraphQLInputObjectType {
  const key = inputType(types, entity, "GroupRowKeyOrderBy", ORDER_BY_DESCRIPTION, () =>
    directions(types, sortableFields(entity)),
  );
  return inputType(types, entity, "GroupRowOrderBy", ORDER_BY_DESCRIPTION, () => [
    ["key", { type: key }],
    ...aggregateOrderFields(types, entity),
  ]);
}

function havingType(types: ApiTypes, entity: Entity): GraphQLInputObjectType {
  return inputType(types, entity, "GroupRowFilter", "Picks groups by their aggregates.", (self) => [
    ["count", { type: valueFilter(types, plainSpec("Int", "count")) }],
    ...applicableAggregates(types.forms, entity).map(({ fn, results }): FieldEntry<GraphQLInputFieldConfig> => {
      const fields = () => results.map(({ field, spec }) => [field.name, { type: valueFilter(types, spec) }] as const);
      return [fn, { type: inputType(types, entity, `Aggregate${pascalCase(fn)}Filter`, undefined, fields) }];
    }),
    ...logicalFilters(self),
  ]);
}
