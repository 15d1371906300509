import { stringifyJson } from "../../common/json";
import type { Entity, Field, Relation } from "../../model/model";
import type { ValueForms } from "../../values/form";
import { isRow, storedFields, type Mapping, type Row } from "./mapping";

/** What an entity held when it was found, so that `save` can tell an edit from a value that has only grown stale. */
export interface Snapshot {
  /** False for an entity that was made in code and then saved. */
  readonly found: boolean;
  readonly key: readonly unknown[];
  /** Fingerprints. A field that has been written has none, since that write may have been rolled back. */
  readonly values: Map<string, unknown>;
  /** By relation: the rows that it held when found, and has held ever since. */
  readonly kept: Map<string, ReadonlySet<Row | null>>;
  /** By relation: all rows that it has held. Only these can leave it. */
  readonly seen: Map<string, ReadonlySet<Row | null>>;
}

const snapshots = new WeakMap<Row, Snapshot>();
const storedHashes = new WeakMap<Row, Set<unknown>>();
const additions = new WeakSet<object>();

/** Marks a list as rows to add: `save` then leaves the relation's other rows in it. */
export function onlyAdds<List extends readonly object[]>(list: List): List {
  additions.add(list);
  return list;
}

export function isAddition(list: unknown): boolean {
  return isRow(list) && additions.has(list);
}

/** Equal for equal values, and unchanged when the value is changed in place. */
export function fingerprint(field: Field, value: unknown, forms: ValueForms): unknown {
  if (!isRow(value)) return value;
  try {
    return `\0${forms.of(field).toOperand(value)}`;
  } catch {
    // A value can be stored that could not be written. Left alone, it must not stop a save.
    return `\0${stringifyJson(value)}`;
  }
}

/** Undefined once the key is changed: the object then stands for another row. */
export function snapshotOf(entity: Entity, row: Row, forms: ValueForms): Snapshot | undefined {
  const snapshot = snapshots.get(row);
  return snapshot && keyOf(entity, row, forms).every((part, index) => part === snapshot.key[index])
    ? snapshot
    : undefined;
}

export function isStoredHash(row: Row, value: unknown): value is string {
  return typeof value === "string" && (storedHashes.get(row)?.has(value) ?? false);
}

/** What a relation's property holds, as a list; undefined where it is not loaded. */
export function relatedRows(row: Row, relation: Relation): unknown[] | undefined {
  const value = relation.retired ? undefined : row[relation.name];
  if (value === undefined) return undefined;
  return Array.isArray(value) ? value : value === null && relation.list ? [] : [value];
}

/** Takes a snapshot of entities that were just read, and of those that they hold. */
export function rememberFound(rows: readonly Row[], { classes, forms }: Mapping): void {
  const pending = new Set(rows);
  for (const row of pending) {
    const entity = classes.entityOf(row);
    if (!entity) continue;
    const kept = new Map<string, ReadonlySet<Row | null>>();
    for (const relation of entity.relations) {
      const related = relatedRows(row, relation)?.map((item) => (isRow(item) ? item : null));
      if (related) kept.set(relation.name, new Set(related));
      for (const item of related ?? []) if (item) pending.add(item);
    }
    remember(entity, row, { found: true, kept, seen: new Map(kept) }, [], forms);
  }
}

/** Takes a snapshot of an entity that `save` has been through, given the one that it had. */
export function rememberSaved(
  entity: Entity,
  row: Row,
  earlier: Snapshot | undefined,
  written: Iterable<Field>,
  forms: ValueForms,
): void {
  const [kept, seen] = [new Map(earlier?.kept), new Map(earlier?.seen)];
  for (const relation of entity.relations) {
    const related = relatedRows(row, relation)?.map((item) => (isRow(item) ? item : null));
    if (!related) continue;
    kept.set(relation.name, new Set(related.filter((item) => kept.get(relation.name)?.has(item))));
    seen.set(relation.name, new Set([...(seen.get(relation.name) ?? []), ...related]));
  }
  const unsure = storedFields(entity).filter(({ name }) => !earlier?.values.has(name));
  remember(entity, row, { found: earlier?.found ?? false, kept, seen }, [...unsure, ...written], forms);
}

function remember(
  entity: Entity,
  row: Row,
  relations: Omit<Snapshot, "key" | "values">,
  unsure: readonly Field[],
  forms: ValueForms,
): void {
  const values = new Map<string, unknown>();
  for (const field of storedFields(entity)) {
    if (field.password) storedHashes.set(row, new Set(storedHashes.get(row)).add(row[field.name]));
    if (!unsure.includes(field)) values.set(field.name, fingerprint(field, row[field.name], forms));
  }
  snapshots.set(row, { ...relations, key: keyOf(entity, row, forms), values });
}

function keyOf(entity: Entity, row: Row, forms: ValueForms): unknown[] {
  return entity.primaryKey?.fields.map((field) => fingerprint(field, row[field.name], forms)) ?? [];
}
