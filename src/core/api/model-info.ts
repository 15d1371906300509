import { GraphQLBoolean, GraphQLInt, type GraphQLOutputType, GraphQLString } from "graphql";
import { ESPALIER } from "./registry";
import { withRole } from "./roles";
import type { ApiTypes } from "./types";
import { listOf, type OutputField, required, wrapperType } from "./wrappers";

/** `_model`. */
export function modelField(types: ApiTypes): OutputField {
  const object = (name: string, fields: Record<string, GraphQLOutputType>) =>
    wrapperType(types, ESPALIER, name, () => Object.entries(fields).map(([key, type]) => [key, { type }] as const));
  const many = (name: string, fields: Record<string, GraphQLOutputType>) => required(listOf(object(name, fields)));
  const text = required(GraphQLString);

  const fields = many("_ModelField", {
    name: text,
    label: text,
    type: text,
    list: required(GraphQLBoolean),
    required: required(GraphQLBoolean),
    maxLength: GraphQLInt,
    precision: GraphQLInt,
    scale: GraphQLInt,
  });
  const model = object("_Model", {
    entities: many("_ModelEntity", { name: text, label: text, fields }),
    enums: many("_ModelEnum", { name: text, values: many("_ModelEnumValue", { name: text, label: text }) }),
  });
  return { type: required(model), description: "The model, for forms and tools.", ...withRole({ kind: "model" }) };
}
