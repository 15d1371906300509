// Converts the parameters and the results of the statements that TypeORM or the user wrote.

import { familyOf } from "../../../core/api/members";
import { badInput } from "../../../core/common/errors";
import { stringifyJson } from "../../../core/common/json";
import type { Field } from "../../../core/model/model";
import { Decimal } from "../../../core/scalars/public";
import type { Product } from "../../../databases/portable/database";
import type { DriverValue } from "../../../databases/portable/sql";
import { storedMoment } from "../../../databases/portable/values/moments";

export function toDriverValue(value: unknown, product: Product): DriverValue {
  if (value === null || value === undefined) return null;
  if (typeof value === "string" || typeof value === "bigint" || Buffer.isBuffer(value)) return value;
  if (typeof value === "boolean") return toDriverValue(Number(value), product);
  // SQLite would bind any number as a REAL, and store 1 in a text column as "1.0".
  if (typeof value === "number") return product === "sqlite" && isExactInteger(value) ? BigInt(value) : value;
  if (value instanceof Uint8Array) return Buffer.from(value);
  // SQLite compares instants as text, so this one must be spelled as the stored ones are.
  if (value instanceof Date) return storedMoment(value.toISOString());
  if (Decimal.isDecimal(value)) return value.toFixed();
  if (!Array.isArray(value)) return stringifyJson(value);
  throw badInput("A parameter cannot be a list on this database. Write IN (:...name), or a ? for each item.");
}

/** SQLite gives every integer as a bigint, and TypeORM's callers expect numbers. One that is too large stays a bigint. */
export function toRawValue(cell: DriverValue): DriverValue {
  return typeof cell === "bigint" && Number.isSafeInteger(Number(cell)) ? Number(cell) : cell;
}

/** Undoes `toRawValue`. It gives undefined for a value that no driver gives. */
export function fromRawValue(value: unknown, field: Field, product: Product): DriverValue | undefined {
  if (typeof value === "number")
    return product === "sqlite" && isExactInteger(value) && familyOf(field) !== "float" ? BigInt(value) : value;
  return typeof value === "string" || typeof value === "bigint" || Buffer.isBuffer(value) ? value : undefined;
}

function isExactInteger(value: number): boolean {
  return Number.isSafeInteger(value) && !Object.is(value, -0);
}
