import { type GraphQLInputFieldConfig, type GraphQLInputObjectType, GraphQLInt, GraphQLString } from "graphql";
import type { Entity, Field, OwnerRelation } from "../model/model";
import { constantCase, pascalCase } from "../model/naming";
import { aggregables, plainSpec } from "./aggregate-functions";
import { aggregateFields } from "./aggregates";
import { logicalFilters, valueFilter } from "./filters";
import { shownRelations, sortableFields } from "./members";
import { aggregateOrderFields, directions, ONE_FIELD } from "./order";
import { ESPALIER } from "./registry";
import { withRole } from "./roles";
import type { ApiTypes } from "./types";
import {
  type FieldEntry,
  enumType,
  inputType,
  listOf,
  type OutputField,
  part,
  required,
  valueType,
  wrapperType,
} from "./wrappers";

const BUCKETS = ["DAY", "WEEK", "MONTH", "QUARTER", "YEAR"] as const;
export type Bucket = (typeof BUCKETS)[number];

/** The fields that rows can be grouped by, under their names in `by`. */
export function groupFields(entity: Entity): Map<string, Field> {
  const fields = new Map<string, Field>();
  for (const field of sortableFields(entity)) {
    // `line1` and `line_1` may share a constant's name, which need not keep the model from serving.
    let name = constantCase(field.name);
    while (fields.has(name)) name += "_";
    fields.set(name, field);
  }
  return fields;
}

/** The to-one relations that a group's key can lead to. */
function groupRelations(entity: Entity): OwnerRelation[] {
  const sortable = sortableFields(entity);
  return shownRelations(entity)
    .filter((relation) => relation.kind === "owner")
    .filter(({ fields }) => fields.every((field) => sortable.includes(field)));
}

/** `productsGroups`, unless there is nothing to group by. */
export function groupsField(types: ApiTypes, entity: Entity): FieldEntry<OutputField>[] {
  const names = [...groupFields(entity).keys()];
  if (names.length === 0) return [];
  const args = {
    by: { type: required(listOf(enumType(types, entity, "GroupField", names))) },
    bucket: {
      type: enumType(types, ESPALIER, "GroupDateBucket", BUCKETS),
      description: "Truncates the dates in `by`.",
    },
    timeZone: { type: GraphQLString, description: "Where the buckets start: an IANA name. UTC unless given." },
    where: { type: types.filter(entity) },
    having: { type: havingType(types, entity) },
    orderBy: { type: listOf(groupOrderType(types, entity)) },
    limit: { type: GraphQLInt },
    offset: { type: GraphQLInt },
  };
  const type = required(listOf(groupRowType(types, entity)));
  return [
    [`${entity.plural}Groups`, { type, args, ...withRole({ kind: "groups", origin: { kind: "table", entity } }) }],
  ];
}

function groupRowType(types: ApiTypes, entity: Entity) {
  const key = wrapperType(types, entity, "GroupRowKey", () => [
    ...sortableFields(entity).map((field) => part(field.name, valueType(types, field))),
    ...groupRelations(entity).map(({ name, target }) => part(name, types.row(target))),
  ]);
  return wrapperType(types, entity, "GroupRow", () => [
    part("key", required(key), "The values of the fields in `by`. Its other fields are null."),
    ...aggregateFields(types, entity),
  ]);
}

function groupOrderType(types: ApiTypes, entity: Entity): GraphQLInputObjectType {
  const key = inputType(types, entity, "GroupRowKeyOrderBy", ONE_FIELD, () =>
    directions(types, sortableFields(entity)),
  );
  return inputType(types, entity, "GroupRowOrderBy", ONE_FIELD, () => [
    ["key", { type: key }],
    ...aggregateOrderFields(types, entity),
  ]);
}

function havingType(types: ApiTypes, entity: Entity): GraphQLInputObjectType {
  return inputType(types, entity, "GroupRowFilter", "Picks groups by their aggregates.", (self) => [
    ["count", { type: valueFilter(types, plainSpec("Int", "count")) }],
    ...aggregables(types.forms, entity).map(({ fn, results }): FieldEntry<GraphQLInputFieldConfig> => {
      const fields = () => results.map(({ field, spec }) => [field.name, { type: valueFilter(types, spec) }] as const);
      return [fn, { type: inputType(types, entity, `Aggregate${pascalCase(fn)}Filter`, undefined, fields) }];
    }),
    ...logicalFilters(self),
  ]);
}
