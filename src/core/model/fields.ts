import type { Field, ValueType } from "./model";

/** By name, since a variant has its own copy of each field of its base. */
export function hasField(fields: readonly Field[], { name }: Field): boolean {
  return fields.some((field) => field.name === name);
}

/** In any order. */
export function sameFields(some: readonly Field[], others: readonly Field[]): boolean {
  return some.length === others.length && some.every((field) => hasField(others, field));
}

export function columnName(field: Field): string {
  if (field.source.kind !== "column") throw new Error(`Expected ${field.entity.name}.${field.name} to be a column.`);
  return field.source.name;
}

/** The name of a field's column, or the field's own where it has none. */
export function columnOrFieldName(field: Field): string {
  return field.source.kind === "column" ? field.source.name : field.name;
}

/** As the model writes it: `Int`, `Money`, `Status`. */
export function valueTypeName(type: ValueType): string {
  return type.kind === "enum" ? type.enum.name : (type.custom?.name ?? type.base);
}
