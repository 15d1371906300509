// The fields that call a database function, and the nested fields of its result types.

import { astFromValue, type GraphQLArgumentConfig, GraphQLList } from "graphql";
import { messageOf } from "../common/errors";
import type { FunctionArgument, FunctionField, Model, NestedField, ResultField } from "../model/model";
import { isRestricted } from "./access-rules";
import { collectionFields, listField } from "./collections";
import { type Origin, withRole } from "./roles";
import { type ApiTypes, type FieldEntry, listOf, nonNull, type OutputField, valueType } from "./types";

/** Creates the function fields of a root type or an entity, or the nested fields of a result type. */
export function functionFields(types: ApiTypes, parent: FunctionField["parent"]): FieldEntry<OutputField>[] {
  return resultFieldsOf(types.model, parent).flatMap((field) =>
    "column" in field
      ? [[field.name, plainField(types, { kind: "nested", field })] as const]
      : callingFields(types, field),
  );
}

function resultFieldsOf(model: Model, parent: FunctionField["parent"]): (FunctionField | NestedField)[] {
  const all = [...model.functions, ...model.resultTypes.flatMap(({ nested }) => nested)];
  return all.filter((field) => field.parent === parent);
}

function callingFields(types: ApiTypes, field: FunctionField): FieldEntry<OutputField>[] {
  const { name, description, deprecationReason } = field;
  const origin = { kind: "function", field } as const;
  const args = Object.fromEntries(field.arguments.map((each) => [each.name, argumentConfig(types, field, each)]));
  const plain = plainField(types, origin);
  if (field.value || !field.list) return [[name, { ...plain, args }]];

  const options = { description, deprecationReason, args };
  // A connection calls its function several times, and a mutation must run once.
  const fields =
    field.parent === "Mutation"
      ? [[name, listField(types, origin, options)] as const]
      : collectionFields(types, name, origin, options);
  return fields.map(([key, config]) => [key, key === name ? { ...config, type: plain.type } : config]);
}

function plainField(types: ApiTypes, origin: Extract<Origin, { field: ResultField }>): OutputField {
  const { field } = origin;
  const value = "column" in field ? undefined : field.value;
  const type = value ? valueType(types, value) : rowsType(types, field);
  return {
    type: field.required && !isRestricted(types.model, field) ? nonNull(type) : type,
    description: field.description,
    deprecationReason: field.deprecationReason,
    ...withRole({ kind: field.list && !value ? "list" : "one", origin }),
  };
}

function rowsType(types: ApiTypes, { target, list, nullableItems }: ResultField) {
  const row = types.row(target);
  if (!list) return row;
  return nullableItems ? new GraphQLList(row) : listOf(row);
}

function argumentConfig(types: ApiTypes, field: FunctionField, argument: FunctionArgument): GraphQLArgumentConfig {
  const { name, description, deprecationReason, location } = argument;
  const type = argument.required ? nonNull(valueType(types, argument)) : valueType(types, argument);
  const config = { type, description, deprecationReason };
  if (argument.defaultValue === undefined) return config;
  try {
    if (argument.defaultValue === null && argument.required) throw new Error("It is required, so it cannot be null.");
    const form = types.forms.derived({ ...argument, subject: name, trim: false, format: formatOf(argument) });
    const defaultValue = argument.defaultValue === null ? null : form.parse(argument.defaultValue);
    // Introspection prints the default, and cannot print every value of a scalar.
    astFromValue(defaultValue, type);
    return { ...config, defaultValue };
  } catch (error) {
    const message = `The argument ${name} of ${field.name} cannot have this default.`;
    types.problems.push({ location, message, hint: messageOf(error) });
    return config;
  }
}

function formatOf({ type }: FunctionArgument) {
  return { defaultOf: type.kind === "scalar" ? type.base : "String" } as const;
}
