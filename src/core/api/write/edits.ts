import type { Field } from "../../model/model";
import { isAssignable, isIdentity } from "./writable";

export const EDITS = ["_increment", "_append", "_remove", "_merge"] as const;

/** A change to a field that starts from its stored value. */
export type EditName = (typeof EDITS)[number];

const NUMBERS: readonly string[] = ["Int", "BigInt", "Float", "Decimal"];

export function takesEdit(field: Field, edit: EditName): boolean {
  const { entity, type } = field;
  if (!isAssignable(field) || isIdentity(field) || field.role || field.password) return false;
  // The edited value is read and written again, which a transform of one direction would apply twice.
  if (field.transform && !(field.transform.read && field.transform.write)) return false;
  if (edit === "_append" || edit === "_remove") return field.list;
  if (field.list || type.kind !== "scalar") return false;
  if (edit === "_merge") return type.base === "JSON";
  const links = entity.relations.some((relation) => relation.kind === "owner" && relation.fields.includes(field));
  return NUMBERS.includes(type.base) && !links && !entity.primaryKey?.fields.includes(field);
}
