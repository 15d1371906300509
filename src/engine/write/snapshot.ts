// Remembers what each entity instance held when it was read, so that `save` writes only what the user's code edited.
// The instances belong to that code and may outlive their request, so this data is kept in WeakMaps keyed by them.

import { storedFields } from "../../core/api/members";
import { stringifyJson } from "../../core/common/json";
import type { Entity, Field, Relation } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import type { EntityClasses } from "../request/entity-classes";
import { isObject, type Instance } from "./instances";

type ByName<T> = ReadonlyMap<string, T>;

export interface Snapshot {
  /** It is false for an instance that was created in code and then saved. */
  readonly found: boolean;
  /** The fingerprint of each field's value. */
  readonly values: ByName<unknown>;
  /** The fingerprints of the values that saves overwrote. If the database has one again, that save was rolled back. */
  readonly replaced: ByName<ReadonlySet<unknown>>;
  /** For each relation, the members that it had when it was read and has had ever since. */
  readonly kept: ByName<ReadonlySet<Instance | null>>;
  /** For each relation, all members that it has ever had. Only these can be removed from it. */
  readonly seen: ByName<ReadonlySet<Instance | null>>;
}

const NONE: ByName<never> = new Map<string, never>();

const snapshots = new WeakMap<Instance, Snapshot | (() => Instance)>();
const storedHashes = new WeakMap<Instance, Set<unknown>>();
const additions = new WeakSet<object>();

/** Declares that a list holds rows to add, so that `save` does not remove the relation's other rows. */
export function onlyAdds<List extends readonly object[]>(list: List): List {
  additions.add(list);
  return list;
}

export function isAddition(list: unknown): boolean {
  return isObject(list) && additions.has(list);
}

/** Records that an instance was read without TypeORM. `asRead` recreates it as it was, and is called only by `save`. */
export function wasRead(row: Instance, asRead: () => Instance): Instance {
  snapshots.set(row, asRead);
  return row;
}

/** Whether an instance has been read or saved. */
export function hasSnapshot(row: Instance): boolean {
  return snapshots.has(row);
}

/** Gives a primitive that is equal for equal values, so that a later change inside an object value can be detected. */
export function fingerprint(field: Field, value: unknown, forms: ValueForms): unknown {
  if (!isObject(value)) return value;
  try {
    return `\0${forms.of(field).toOperand(value)}`;
  } catch {
    // The database may hold a value that Espalier would refuse to write. Unless it is edited, it must not fail a save.
    return `\0${stringifyJson(value)}`;
  }
}

/** Gives undefined once the primary key is edited, because the instance then stands for another row. */
export function snapshotOf(entity: Entity, row: Instance, forms: ValueForms): Snapshot | undefined {
  const known = snapshots.get(row);
  const snapshot =
    typeof known === "function"
      ? { found: true, values: valuesOf(entity, known(), row, forms), replaced: NONE, kept: NONE, seen: NONE }
      : known;
  const isSame = (field: Field): boolean =>
    snapshot?.values.get(field.name) === fingerprint(field, row[field.name], forms);
  return entity.primaryKey?.fields.every(isSame) ? snapshot : undefined;
}

/** Whether a field has the value that was read, or the one from a save that was not rolled back. */
export function isUnedited(
  { values, replaced }: Snapshot,
  field: Field,
  row: Instance,
  stored: Instance,
  forms: ValueForms,
): boolean {
  const wasRolledBack = replaced.get(field.name)?.has(fingerprint(field, stored[field.name], forms)) ?? false;
  return !wasRolledBack && values.get(field.name) === fingerprint(field, row[field.name], forms);
}

export function isStoredHash(row: Instance, value: unknown): value is string {
  return typeof value === "string" && (storedHashes.get(row)?.has(value) ?? false);
}

/** The value of a relation's property as a list, or undefined if it is not loaded. */
export function relatedInstances(row: Instance, relation: Relation): unknown[] | undefined {
  const value = relation.retired ? undefined : row[relation.name];
  if (value === undefined) return undefined;
  return value === null && relation.list ? [] : [value].flat();
}

/** Takes a snapshot of instances that TypeORM has just read, and of their related instances. */
export function rememberFound(
  rows: readonly Instance[],
  { classes, forms }: { classes: EntityClasses; forms: ValueForms },
): void {
  const pending = new Set(rows);
  for (const row of pending) {
    const entity = classes.entityOf(row);
    if (!entity) continue;
    const kept = new Map(loadedRelations(entity, row).map(([name, related]) => [name, new Set(related)]));
    for (const related of kept.values()) for (const item of related) if (item) pending.add(item);
    snapshots.set(row, { found: true, values: valuesOf(entity, row, row, forms), replaced: NONE, kept, seen: kept });
  }
}

interface Saved {
  readonly entity: Entity;
  readonly row: Instance;
  readonly snapshot?: Snapshot;
  /** The stored values that the save overwrote. */
  readonly replaced?: ReadonlyMap<Field, unknown>;
}

/** Takes a new snapshot of an instance after `save`. */
export function rememberSaved({ entity, row, snapshot, replaced: overwritten }: Saved, forms: ValueForms): void {
  const [kept, seen, replaced] = [new Map(snapshot?.kept), new Map(snapshot?.seen), new Map(snapshot?.replaced)];
  for (const [name, related] of loadedRelations(entity, row)) {
    kept.set(name, new Set(related.filter((item) => kept.get(name)?.has(item))));
    seen.set(name, new Set([...(seen.get(name) ?? []), ...related]));
  }
  for (const [field, value] of overwritten ?? []) {
    replaced.set(field.name, new Set(replaced.get(field.name)).add(fingerprint(field, value, forms)));
  }
  snapshots.set(row, {
    found: snapshot?.found ?? false,
    values: valuesOf(entity, row, row, forms),
    replaced,
    kept,
    seen,
  });
}

function loadedRelations(entity: Entity, row: Instance): (readonly [string, (Instance | null)[]])[] {
  return entity.relations.flatMap((relation) => {
    const related = relatedInstances(row, relation)?.map((item) => (isObject(item) ? item : null));
    return related ? [[relation.name, related] as const] : [];
  });
}

/** Gives the fingerprints of `source`. Password hashes are recorded separately, to outlast an edited key. */
function valuesOf(entity: Entity, source: Instance, row: Instance, forms: ValueForms): ByName<unknown> {
  const values = new Map<string, unknown>();
  for (const field of storedFields(entity)) {
    const value = source[field.name];
    if (field.password) storedHashes.set(row, new Set(storedHashes.get(row)).add(value));
    values.set(field.name, fingerprint(field, value, forms));
  }
  return values;
}
