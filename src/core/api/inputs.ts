// The input types of the generated mutations.

import type { GraphQLEnumType, GraphQLInputFieldConfig, GraphQLInputObjectType, GraphQLInputType } from "graphql";
import { defined } from "../common/errors";
import type { Entity, Field, Member, Relation } from "../model/model";
import { lookupKeys } from "./members";
import { type ApiTypes, enumType, inputType, listOf, nonNull, valueType } from "./types";
import {
  type EditName,
  EDITS,
  isClientField,
  isClientRelation,
  isOpenToClients,
  matchName,
  needsValue,
  takesEdit,
} from "./writable";

type Input = GraphQLInputObjectType | undefined;

const EDIT_TYPES: Record<EditName, { suffix: string; contents: string; effect: string }> = {
  _increment: { suffix: "IncrementInput", contents: "Amounts for the numbers", effect: "Adds to the stored numbers." },
  _append: {
    suffix: "ItemsInput",
    contents: "Items for the lists",
    effect: "Adds items to the end of the stored lists.",
  },
  _remove: { suffix: "ItemsInput", contents: "Items for the lists", effect: "Takes items out of the stored lists." },
  _merge: {
    suffix: "MergeInput",
    contents: "Patches for the JSON",
    effect: "Merges into the stored JSON, by RFC 7386.",
  },
};

export function createInput(types: ApiTypes, entity: Entity): Input {
  const relations = entity.relations.filter(isClientRelation);
  // A client may give either a relation or its foreign key fields, so the schema can require neither.
  const links = new Set(relations.flatMap((relation) => (relation.kind === "owner" ? relation.fields : [])));
  const fields = [
    ...entity.fields
      .filter(isClientField)
      .map((field) => (needsValue(field) && !links.has(field) ? requiredField : optionalField)(types, field)),
    ...relations.map((relation) => nestedField(types, relation)),
  ];
  return inputTypeOrNone(types, entity, "CreateInput", `A new ${entity.name}.`, fields);
}

function nestedInput(types: ApiTypes, entity: Entity): Input {
  const description = `One ${entity.name} under a create: its key links it, \`_match\` finds or creates it, else it is new.`;
  const fields = rowFields(types, entity, (relation) => nestedField(types, relation));
  return inputTypeOrNone(types, entity, "NestedInput", description, fields);
}

export function updateInput(types: ApiTypes, entity: Entity): Input {
  const description = `Changes to one ${entity.name}. A field that is left out is untouched, and null clears it.`;
  const fields = [
    ...rowFields(types, entity, (relation) => updateField(types, relation)),
    ...(isOpenToClients(entity, "UPDATE") ? EDITS.flatMap((edit) => editField(types, entity, edit)) : []),
  ];
  return inputTypeOrNone(types, entity, "UpdateInput", description, fields);
}

export function keyInput(types: ApiTypes, entity: Entity): Input {
  const fields = entity.fields.filter(isKeyField).map((field) => optionalField(types, field));
  return inputTypeOrNone(types, entity, "KeyInput", `Names one ${entity.name} by exactly one whole key.`, fields);
}

export function matchKey(types: ApiTypes, entity: Entity): GraphQLEnumType | undefined {
  const keys = lookupKeys(entity);
  return keys.length > 0 ? enumType(types, entity, "MatchKey", keys.map(matchName)) : undefined;
}

function isKeyField(field: Field): boolean {
  return !field.hidden && lookupKeys(field.entity).some((key) => key.fields.includes(field));
}

/** Returns the input fields that identify an existing row, and those that clients may write. */
function rowFields(types: ApiTypes, entity: Entity, relationField: (relation: Relation) => LazyField): LazyField[] {
  const updates = isOpenToClients(entity, "UPDATE");
  const writes = updates || isOpenToClients(entity, "CREATE");
  const included = (field: Field): boolean =>
    isKeyField(field) || (writes && isClientField(field)) || (updates && field.role === "version" && !field.hidden);
  const match: LazyField = ["_match", () => ({ type: defined(matchKey(types, entity), "a match key") })];
  return [
    ...(lookupKeys(entity).length > 0 ? [match] : []),
    ...entity.fields.filter(included).map((field) => optionalField(types, field)),
    ...(writes ? entity.relations.filter(isClientRelation).map(relationField) : []),
  ];
}

function nestedField(types: ApiTypes, relation: Relation): LazyField {
  return memberField(relation, () => {
    const item = defined(nestedInput(types, relation.target), "a nested input");
    return relation.list ? listOf(item) : item;
  });
}

function updateField(types: ApiTypes, relation: Relation): LazyField {
  const make = relation.list ? collectionInput : updateInput;
  return memberField(relation, () => defined(make(types, relation.target), "an update input"));
}

function collectionInput(types: ApiTypes, entity: Entity): Input {
  const list = (name: string, description: string, item: typeof keyInput): LazyField => [
    name,
    () => ({ type: listOf(defined(item(types, entity), "an item's input")), description }),
  ];
  const keyed = lookupKeys(entity).length > 0;
  const fields = [
    list("set", "The whole collection. Rows that leave are unlinked, or deleted if it owns them.", updateInput),
    list("add", "Rows to create or link, beside those it has.", updateInput),
    ...(keyed ? [list("remove", "Rows that leave: they are unlinked, or deleted if it owns them.", keyInput)] : []),
    ...(keyed && isOpenToClients(entity, "DELETE") ? [list("delete", "Rows of it to delete.", keyInput)] : []),
  ];
  const description = `Changes to a collection of ${entity.name} rows: \`set\` alone, or any of the others.`;
  return inputTypeOrNone(types, entity, "CollectionInput", description, fields);
}

function editField(types: ApiTypes, entity: Entity, edit: EditName): LazyField[] {
  const { suffix, contents, effect } = EDIT_TYPES[edit];
  const edited = entity.fields.filter((field) => isClientField(field) && takesEdit(field, edit));
  const fields = edited.map((field) => optionalField(types, field));
  const type = inputTypeOrNone(types, entity, suffix, `${contents} of one ${entity.name}.`, fields);
  return type ? [[edit, () => ({ type, description: effect })]] : [];
}

/** An input field whose type is created lazily, because input types refer to each other. */
type LazyField = readonly [name: string, make: () => GraphQLInputFieldConfig];

function inputTypeOrNone(
  types: ApiTypes,
  entity: Entity,
  suffix: string,
  description: string,
  fields: readonly LazyField[],
): GraphQLInputObjectType | undefined {
  if (fields.length === 0) return undefined;
  return inputType(types, entity, suffix, description, () => fields.map(([name, make]) => [name, make()] as const));
}

function memberField({ name, description, deprecationReason }: Member, type: () => GraphQLInputType): LazyField {
  return [name, () => ({ type: type(), description, deprecationReason })];
}

function optionalField(types: ApiTypes, field: Field): LazyField {
  return memberField(field, () => valueType(types, field));
}

/** GraphQL does not allow a required input field to be deprecated, so the reason is left out. */
function requiredField(types: ApiTypes, field: Field): LazyField {
  return [field.name, () => ({ type: nonNull(valueType(types, field)), description: field.description })];
}
