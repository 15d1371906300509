// Finds, for each part of the wanted layout, the part of the previous layout that it continues.

import type { ColumnLayout, ModelIdentity, TableLayout } from "../layout/layout";
import type { LayoutSyntax } from "../schema-dialect";

export interface DiffOptions {
  readonly syntax: LayoutSyntax;
  /** What to drop, as `table` or `table.column`, perhaps after a schema. A name that is still mapped is ignored. */
  readonly drop?: readonly string[];
  /** Whether a name that returns undoes its `@renamed`, as when the user undoes an edit while `dev` runs. */
  readonly undoRenames?: boolean;
  /** The model names of native enums to create anew, even though they could be changed in place. */
  readonly recreateEnums?: ReadonlySet<string>;
  /** The `nameKey`s of previous tables whose audit triggers are not what the layout says. */
  readonly resetAudit?: ReadonlySet<string>;
  /** The same for the triggers that log changes. */
  readonly resetLogging?: ReadonlySet<string>;
}

/** A part before and after the change. A new part has no `before`. */
export interface Pair<T> {
  readonly before?: T;
  readonly after: T;
}

export interface Removed<T> {
  readonly before: T;
  /** `--drop` named the part, or it is Espalier's own. Otherwise it only frees its name, and must be empty. */
  readonly requested: boolean;
  /** Another part takes its name, so it is dropped before the renames. */
  readonly nameIsNeeded: boolean;
}

export interface TablePair extends Pair<TableLayout> {
  readonly columns: readonly Pair<ColumnLayout>[];
  readonly removed: readonly Removed<ColumnLayout>[];
}

/** The new name of the column that was called `name`, or undefined if it is dropped. */
export function newColumnName(table: TablePair, name: string): string | undefined {
  return table.columns.find(({ before }) => before?.name === name)?.after.name;
}

/** Like `newColumnName`, but while rows are being filled, when most of the dropped columns still exist. */
export function nameDuringBackfill(table: TablePair, name: string): string | undefined {
  const dropped = table.removed.find(({ before }) => before.name === name);
  return dropped && !dropped.nameIsNeeded ? name : newColumnName(table, name);
}

interface MatchOptions<T> {
  /** The part's name in the database, if it has one there. */
  readonly physicalNameOf?: (item: T) => string | undefined;
  readonly undoRenames?: boolean;
  /** A model name wins over a physical one. Enum values need this, as their stored codes may shift. */
  readonly namesFirst?: boolean;
}

/** Maps each wanted part to the previous one that it continues: by `@renamed`, by model name, or by physical name. */
export function matchParts<T extends ModelIdentity & { readonly unmapped?: true }>(
  previous: readonly T[],
  wanted: readonly T[],
  { physicalNameOf = () => undefined, undoRenames, namesFirst }: MatchOptions<T> = {},
): Map<T, T> {
  const matches = new Map<T, T>();
  const taken = new Set<T>();
  // If two parts have one name, the mapped one comes later and so wins.
  const mappedLast = previous.toSorted((a, b) => Number(!a.unmapped) - Number(!b.unmapped));
  const byName = new Map(mappedLast.flatMap((item) => namesOf(item).map((name) => [name, item])));
  const byPhysical = new Map(previous.map((item) => [physicalNameOf(item), item]));
  byPhysical.delete(undefined);
  const wantedNames = new Set(wanted.flatMap(namesOf));

  const pass = (candidates: (item: T) => readonly (T | undefined)[]): void => {
    for (const item of wanted) {
      const found = matches.has(item) ? undefined : candidates(item).find((each) => each && !taken.has(each));
      if (!found) continue;
      matches.set(item, found);
      taken.add(found);
    }
  };

  pass((item) => pendingRenames(item, byName).map((name) => byName.get(name)));
  pass((item) => {
    // If a field names a column that no other field keeps, it maps that column. Its old one is not renamed over it.
    const named = namesFirst ? undefined : byPhysical.get(physicalNameOf(item));
    const isFree =
      named && !taken.has(named) && (named.unmapped ?? !namesOf(named).some((name) => wantedNames.has(name)));
    return isFree ? [named] : namesOf(item).map((name) => byName.get(name));
  });
  pass((item) => [byPhysical.get(physicalNameOf(item))]);
  if (undoRenames) pass((item) => previous.filter(({ formerly }) => formerly?.includes(item.modelName)));
  return matches;
}

function namesOf({ modelName, alias }: ModelIdentity): string[] {
  return alias === undefined ? [modelName] : [modelName, alias];
}

/** A `@renamed` may stay in the model for good, so this leaves out the renames that the layout has been through. */
function pendingRenames(item: ModelIdentity, byName: ReadonlyMap<string, ModelIdentity>): string[] {
  const applied = namesOf(item).flatMap((name) => byName.get(name)?.formerly ?? []);
  const pending = (item.formerly ?? []).filter((name) => byName.has(name) && !applied.includes(name));
  const latest = pending.filter((name) => !pending.some((other) => byName.get(other)?.formerly?.includes(name)));
  return latest.length > 0 ? latest : pending;
}
