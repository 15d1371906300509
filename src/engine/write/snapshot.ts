import { storedFields } from "../../core/api/members";
import { stringifyJson } from "../../core/common/json";
import type { Entity, Field, Relation } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import { type Instance, isObject } from "./instances";
import type { EntityClasses } from "../request/entity-classes";

type ByName<T> = ReadonlyMap<string, T>;

/** What an entity held when it was read, so that `save` can tell an edit from a value that has only grown stale. */
export interface Snapshot {
  /** False for an entity that was made in code and then saved. */
  readonly found: boolean;
  /** Fingerprints. */
  readonly values: ByName<unknown>;
  /** The fingerprints of what saves have written over. One that is back in the database tells of a rollback. */
  readonly replaced: ByName<ReadonlySet<unknown>>;
  /** By relation: the rows that it held when read, and has held ever since. */
  readonly kept: ByName<ReadonlySet<Instance | null>>;
  /** By relation: all rows that it has held. Only these can leave it. */
  readonly seen: ByName<ReadonlySet<Instance | null>>;
}

const NONE: ByName<never> = new Map<string, never>();

const snapshots = new WeakMap<Instance, Snapshot | (() => Instance)>();
const storedHashes = new WeakMap<Instance, Set<unknown>>();
const additions = new WeakSet<object>();

/** Marks a list as rows to add: `save` then leaves the relation's other rows in it. */
export function onlyAdds<List extends readonly object[]>(list: List): List {
  additions.add(list);
  return list;
}

export function isAddition(list: unknown): boolean {
  return isObject(list) && additions.has(list);
}

/** Tells `save` that an entity was read without TypeORM. `asRead` makes it again, and is called only if it is saved. */
export function wasRead(row: Instance, asRead: () => Instance): Instance {
  snapshots.set(row, asRead);
  return row;
}

/** Whether an entity has been read or saved. */
export function hasSnapshot(row: Instance): boolean {
  return snapshots.has(row);
}

/** Equal for equal values, and unchanged when the value is changed in place. */
export function fingerprint(field: Field, value: unknown, forms: ValueForms): unknown {
  if (!isObject(value)) return value;
  try {
    return `\0${forms.of(field).toOperand(value)}`;
  } catch {
    // A value can be stored that could not be written. Left alone, it must not stop a save.
    return `\0${stringifyJson(value)}`;
  }
}

/** Undefined once the key is changed: the object then stands for another row. */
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

/** Whether a field is as it was read, or as a save that still stands has left it. */
export function isUnedited(
  { values, replaced }: Snapshot,
  field: Field,
  row: Instance,
  stored: Instance,
  forms: ValueForms,
): boolean {
  const undone = replaced.get(field.name)?.has(fingerprint(field, stored[field.name], forms)) ?? false;
  return !undone && values.get(field.name) === fingerprint(field, row[field.name], forms);
}

export function isStoredHash(row: Instance, value: unknown): value is string {
  return typeof value === "string" && (storedHashes.get(row)?.has(value) ?? false);
}

/** What a relation's property holds, as a list; undefined where it is not loaded. */
export function relatedInstances(row: Instance, relation: Relation): unknown[] | undefined {
  const value = relation.retired ? undefined : row[relation.name];
  if (value === undefined) return undefined;
  return value === null && relation.list ? [] : [value].flat();
}

/** Takes a snapshot of entities that TypeORM has just read, and of those that they hold. */
export function rememberFound(
  rows: readonly Instance[],
  { classes, forms }: { classes: EntityClasses; forms: ValueForms },
): void {
  const pending = new Set(rows);
  for (const row of pending) {
    const entity = classes.entityOf(row);
    if (!entity) continue;
    const kept = new Map(heldRows(entity, row).map(([name, related]) => [name, new Set(related)]));
    for (const related of kept.values()) for (const item of related) if (item) pending.add(item);
    snapshots.set(row, { found: true, values: valuesOf(entity, row, row, forms), replaced: NONE, kept, seen: kept });
  }
}

interface Saved {
  readonly entity: Entity;
  readonly row: Instance;
  readonly snapshot?: Snapshot;
  /** The stored values that the save wrote over. */
  readonly replaced?: ReadonlyMap<Field, unknown>;
}

/** Takes a new snapshot of an entity that `save` has been through. */
export function rememberSaved({ entity, row, snapshot, replaced: overwritten }: Saved, forms: ValueForms): void {
  const [kept, seen, replaced] = [new Map(snapshot?.kept), new Map(snapshot?.seen), new Map(snapshot?.replaced)];
  for (const [name, related] of heldRows(entity, row)) {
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

function heldRows(entity: Entity, row: Instance): (readonly [string, (Instance | null)[]])[] {
  return entity.relations.flatMap((relation) => {
    const related = relatedInstances(row, relation)?.map((item) => (isObject(item) ? item : null));
    return related ? [[relation.name, related] as const] : [];
  });
}

/** The fingerprints of `source`. Its password hashes are noted for `row`, and stay known if that gets another key. */
function valuesOf(entity: Entity, source: Instance, row: Instance, forms: ValueForms): ByName<unknown> {
  const values = new Map<string, unknown>();
  for (const field of storedFields(entity)) {
    const value = source[field.name];
    if (field.password) storedHashes.set(row, new Set(storedHashes.get(row)).add(value));
    values.set(field.name, fingerprint(field, value, forms));
  }
  return values;
}
