// Rows share a statement if they have one shape. This says what a row's shape is, and makes the plan for such rows.

import { defined } from "../../../core/common/errors";
import type { Field } from "../../../core/model/model";
import type { Change, LinkChange } from "../changes/change-set";
import { infoOf } from "../entity-info";
import { hasOtherValue, primaryKeys, supplies } from "../rows";
import type { WriteScope } from "../scope";
import type { Cell, ColumnValues, Update } from "../writer";

/** The link whose new target will give the field its value, once the database has made that row's key. */
export function pendingLink({ values, links }: Change, field: Field): LinkChange | undefined {
  if (links.length === 0 || values[field.name] !== undefined) return undefined;
  return links.find((link) => link.target?.state === "new" && supplies(link, field));
}

export function writesColumn(row: Change, field: Field): boolean {
  return row.values[field.name] !== undefined || pendingLink(row, field) !== undefined;
}

/** Whether the write gives the row another value than it has, which may be the key of a new row. */
export function changesValue(scope: WriteScope, row: Change, field: Field): boolean {
  return hasOtherValue(scope, row, field) || pendingLink(row, field) !== undefined;
}

/** New rows have one shape if they leave the same defaults to the database. Any other column that one lacks is null. */
export function insertShape({ writer }: WriteScope, row: Change): string {
  let shape = row.entity.name;
  for (const field of infoOf(row.entity).columns) {
    const hasDefault = field.default ?? field.role ?? writer.traits.hasDefault(field);
    if (hasDefault && writesColumn(row, field)) shape += ` ${field.name}`;
  }
  return shape;
}

/** An update sets only the columns that it was given, since grants and triggers go by those. */
export function updateShape(row: Change): string {
  let shape = row.entity.name;
  for (const field of infoOf(row.entity).columns) if (writesColumn(row, field)) shape += ` ${field.name}`;
  return isForced(row) ? `${shape}!` : shape;
}

/** A quick test that two changes have the same shape, because they give the same fields. */
export function areAlike(one: Change, other: Change): boolean {
  if (one.entity !== other.entity || one.action !== other.action || one.effect !== other.effect) return false;
  if (one.links.length > 0 || other.links.length > 0) return false;
  for (const { name } of infoOf(one.entity).columns) {
    if ((one.values[name] === undefined) !== (other.values[name] === undefined)) return false;
  }
  return true;
}

/** A write that changes no value is visible only through `@version` or `@updatedAt`. */
function isForced({ effect, entity }: Change): boolean {
  return effect === "forced" && infoOf(entity).hasVersionOrUpdatedAt;
}

/** Gives the value that a row writes to a column. */
export type ValueOf = (row: Change, field: Field) => Cell;

const givenValue: ValueOf = ({ values }, { name }) => values[name] ?? null;

export function columnValuesOf(rows: readonly Change[], fields: readonly Field[], valueOf: ValueOf): ColumnValues[] {
  return fields.map((field) => ({ field, cells: rows.map((row) => valueOf(row, field)) }));
}

export function updatePlan(rows: readonly Change[], valueOf = givenValue): Update {
  const first = defined(rows[0], "a row");
  const { entity } = first;
  const fields = infoOf(entity).columns.filter((field) => writesColumn(first, field));
  const [keys, columns] = [primaryKeys(entity, rows), columnValuesOf(rows, fields, valueOf)];
  return { kind: "update", entity, keys, columns, forced: isForced(first), stamps: true };
}
