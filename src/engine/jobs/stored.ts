// What the queue keeps of a job. It is a stored format: triggers write it, and a later version of the model reads it.

import { storedFields } from "../../core/api/members";
import type { Entity, Field, WriteAction } from "../../core/model/model";
import type { StoredPayload } from "../../core/values/payload";

export const JOB_FORMAT = 1;

export type StoredJob = { readonly format: number; readonly name: string; readonly at: string } & (
  StoredEvent | { readonly payload: StoredPayload }
);

export interface StoredEvent {
  readonly action: WriteAction;
  readonly before: StoredRow | null;
  readonly after: StoredRow | null;
}

/** A row describes its own fields, since the model may change while it waits. */
export interface StoredRow extends StoredRowShape {
  /** The canonical text of each of `fields`. That of an `@extra` field is null. */
  readonly texts: readonly (string | null)[];
}

export interface StoredRowShape {
  readonly type: string;
  readonly fields: readonly StoredFieldShape[];
}

export interface StoredFieldShape {
  readonly name: string;
  /** The built-in scalar or "enum", then "[]" for a list, then " encrypted". */
  readonly type: string;
  /** The field's `@renamed`, which tells a rename that has happened from one that is yet to. */
  readonly was?: string;
  /** The JSON field that holds an `@extra` field. */
  readonly in?: string;
  /** The names of the enum values that are stored as something else, by what they are stored as. */
  readonly names?: Readonly<Record<string, string>>;
}

/** The fields that an event has of a row: those that the row itself holds, except passwords. */
export function eventFields(entity: Entity): Field[] {
  return storedFields(entity).filter(({ source, password }) => source.kind !== "computed" && !password);
}

export function rowShape(entity: Entity): StoredRowShape {
  // Reordering the fields of a type must not need a migration.
  const fields = eventFields(entity).toSorted((a, b) => (a.name < b.name ? -1 : 1));
  return { type: entity.name, fields: fields.map(fieldShape) };
}

export function fieldShape({ name, type, list, encrypted, renamedFrom, source }: Field): StoredFieldShape {
  const coded = type.kind === "enum" ? type.enum.values.filter((value) => value.stored !== value.name) : [];
  return {
    name,
    type: `${type.kind === "enum" ? "enum" : type.base}${list ? "[]" : ""}${encrypted ? " encrypted" : ""}`,
    was: renamedFrom,
    in: source.kind === "extra" ? source.in.name : undefined,
    names: coded.length > 0 ? Object.fromEntries(coded.map((value) => [value.stored, value.name])) : undefined,
  };
}
