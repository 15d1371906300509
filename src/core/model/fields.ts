import type { Field, SqlTemplate, ValueType } from "./model";

/** The directives that have the server set a field. */
export const SERVER_SET = ["createdAt", "updatedAt", "version"] as const;

/** Compares by name, since a variant has its own copy of each field of its base. */
export function hasField(fields: readonly Field[], { name }: Field): boolean {
  return fields.some((field) => field.name === name);
}

/** Ignores the order of the fields. */
export function sameFields(some: readonly Field[], others: readonly Field[]): boolean {
  return some.length === others.length && some.every((field) => hasField(others, field));
}

export function columnName(field: Field): string {
  if (field.source.kind !== "column") throw new Error(`Expected ${field.entity.name}.${field.name} to be a column.`);
  return field.source.name;
}

export function columnOrFieldName(field: Field): string {
  return field.source.kind === "column" ? field.source.name : field.name;
}

/** Gives the name that the model uses for a type: `Int`, `Money`, `Status`. */
export function valueTypeName(type: ValueType): string {
  return type.kind === "enum" ? type.enum.name : (type.custom?.name ?? type.base);
}

/** The SQL of a `@computed` field, stored or not. */
export function expressionOf({ source }: Field): SqlTemplate | undefined {
  if (source.kind === "computed") return source.sql;
  return source.kind === "column" ? source.generated : undefined;
}
