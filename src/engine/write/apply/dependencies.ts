// Which changes must be applied before which, for foreign keys and unique keys to hold after every statement.

import { allKeys } from "../../../core/api/members";
import { once } from "../../../core/common/once";
import type { Entity, Field } from "../../../core/model/model";
import { type Change, isChange, type LinkChange } from "../changes/change-set";
import { infoOf } from "../entity-info";
import { textOf } from "../rows";
import type { WriteScope } from "../scope";
import { joinKey } from "../texts";
import type { Text } from "../writer";
import { baseOf } from "../../../core/model/inheritance";

export interface RowDependency {
  readonly first: Change;
  readonly then: Change;
  /** The link of `then` that needs `first`, if that is the reason. */
  readonly link?: LinkChange;
}

export function dependenciesOf(scope: WriteScope, changes: readonly Change[]): RowDependency[] {
  const dependencies: RowDependency[] = [];
  for (const then of changes) {
    for (const link of then.links) {
      const { target: first, relation } = link;
      if (!isChange(first)) continue;
      const isNeeded =
        first.action === "CREATE" || (first !== then && relation.references.some((field) => sets(first, field)));
      if (isNeeded) dependencies.push({ first, then, link });
    }
  }
  const stored = changes.filter(({ state }) => state === "stored");
  if (stored.length === 0 || changes.length === 1) return dependencies;
  addFormerTargets(stored, dependencies);
  addFreedKeys(scope, changes, dependencies);
  return dependencies;
}

function sets({ values }: Change, { name }: Field): boolean {
  return values[name] !== undefined;
}

/** Whether the row stops having the values that it has in these fields. */
function givesUp(row: Change, fields: readonly Field[]): boolean {
  const isRelinked = row.links.some(
    ({ target, relation }) =>
      target?.state === "new" && relation.fields.some(({ name }) => fields.some((field) => field.name === name)),
  );
  return row.action === "DELETE" || isRelinked || fields.some((field) => sets(row, field));
}

function storedKey({ stored }: Change, fields: readonly Field[]): string | undefined {
  return wholeKey(fields.map(({ name }) => stored?.[name]));
}

function wholeKey(texts: readonly (Text | undefined)[]): string | undefined {
  return texts.every((text) => typeof text === "string") ? joinKey(texts) : undefined;
}

/** Finds the rows that give up a key, by its values. */
class GivenUpKeys {
  readonly #indexes = new Map<readonly Field[], Map<string | undefined, Change>>();

  constructor(private readonly rows: readonly Change[]) {}

  /** Empty if no row gives up such a key. */
  of(entity: Entity, fields: readonly Field[]): ReadonlyMap<string | undefined, Change> {
    return once(this.#indexes, fields, () => {
      const rows = this.rows.filter((row) => baseOf(row.entity) === baseOf(entity) && givesUp(row, fields));
      const index = new Map(rows.map((row) => [storedKey(row, fields), row]));
      index.delete(undefined);
      return index;
    });
  }
}

/** A row is deleted, or gets another key, only after the rows that link to it have been changed. */
function addFormerTargets(stored: readonly Change[], dependencies: RowDependency[]): void {
  const keys = new GivenUpKeys(stored);
  for (const first of stored) {
    for (const { target, references, fields } of infoOf(first.entity).owners) {
      const targets = keys.of(target, references);
      const then = targets.size > 0 && targets.get(storedKey(first, fields));
      if (then && then !== first && (then.action === "DELETE" || givesUp(first, fields)))
        dependencies.push({ first, then });
    }
  }
}

/** Deletes and updates go first anyway. One that has to wait keeps its unique keys meanwhile. */
function addFreedKeys(scope: WriteScope, changes: readonly Change[], dependencies: RowDependency[]): void {
  const waiting = new Set(dependencies.flatMap(({ then }) => (then.state === "stored" ? then : [])));
  if (waiting.size === 0) return;
  const keys = new GivenUpKeys([...waiting]);
  for (const then of changes) {
    if (then.action === "DELETE") continue;
    for (const { fields } of allKeys(then.entity)) {
      const holders = keys.of(then.entity, fields);
      const first = holders.size > 0 && holders.get(wholeKey(fields.map((field) => textOf(scope, then, field))));
      if (first && first !== then) dependencies.push({ first, then });
    }
  }
}
