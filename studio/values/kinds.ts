import type { Field } from "../model/model";

export type Kind = "relation" | "enum" | "boolean" | "number" | "time" | "json" | "bytes" | "text" | "other";

const KINDS: Record<string, Kind> = {
  Boolean: "boolean",
  Int: "number",
  Float: "number",
  Decimal: "number",
  BigInt: "number",
  DateTime: "time",
  LocalDateTime: "time",
  Date: "time",
  LocalTime: "time",
  JSON: "json",
  Bytes: "bytes",
  ID: "other",
  UUID: "other",
  Duration: "other",
};

/** The kind of a field's value, or of a list's items. */
export function kindOf({ target, values, scalar = "" }: Field): Kind {
  if (target) return "relation";
  return values ? "enum" : (KINDS[scalar] ?? "text");
}

export function isUuid({ scalar }: Field): boolean {
  return scalar === "UUID" || scalar === "ID";
}

export function isDate(field: Field): boolean {
  return kindOf(field) === "time" && field.scalar !== "LocalTime";
}

/** Whether its column is aligned to the right. */
export function isNumeric(field: Field): boolean {
  return kindOf(field) === "number" && !field.list;
}

export function typeLabel({ type, list }: Field): string {
  return list ? `[${type}]` : type;
}

/** Undefined unless the value is one of the field's enum. */
export function enumLabel({ values }: Field, value: unknown): string | undefined {
  return values?.find(({ name }) => name === value)?.label;
}
