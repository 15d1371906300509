import type { Modelled } from "../layout/layout";

interface MatchOptions<T> {
  /** What it is called in the database, if it is there by name. */
  readonly physical: (item: T) => string | undefined;
  /** Takes a name that comes back for the undoing of its `@renamed`, as when an edit is undone in `dev`. */
  readonly undoRenames?: boolean;
  /** Enum values keep their identity when their stored codes shift, so a name always beats a code. */
  readonly namesFirst?: boolean;
}

/** For each wanted item, the previous one that it continues: by `@renamed`, by model name, or by physical name. */
export function match<T extends Modelled & { readonly unmapped?: true }>(
  previous: readonly T[],
  wanted: readonly T[],
  { physical, undoRenames, namesFirst }: MatchOptions<T>,
): Map<T, T> {
  const matches = new Map<T, T>();
  const taken = new Set<T>();
  // Of two with one name, the mapped one comes later and wins.
  const mappedLast = previous.toSorted((a, b) => Number(!a.unmapped) - Number(!b.unmapped));
  const byName = new Map(mappedLast.flatMap((item) => namesOf(item).map((name) => [name, item])));
  const byPhysical = new Map(previous.map((item) => [physical(item), item]));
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
    // A field that names another column, one that no field keeps, is pointed at it and not renamed over it.
    const holder = namesFirst ? undefined : byPhysical.get(physical(item));
    const free =
      holder && !taken.has(holder) && (holder.unmapped ?? !namesOf(holder).some((name) => wantedNames.has(name)));
    return free ? [holder] : namesOf(item).map((name) => byName.get(name));
  });
  pass((item) => [byPhysical.get(physical(item))]);
  if (undoRenames) pass((item) => previous.filter(({ formerly }) => formerly?.includes(item.modelName)));
  return matches;
}

function namesOf({ modelName, alias }: Modelled): string[] {
  return alias === undefined ? [modelName] : [modelName, alias];
}

/** A `@renamed` may stay in the model for ever, so leave out the earlier names that the layout has moved past. */
function pendingRenames(item: Modelled, byName: ReadonlyMap<string, Modelled>): string[] {
  const own = namesOf(item).flatMap((name) => byName.get(name)?.formerly ?? []);
  const pending = (item.formerly ?? []).filter((name) => byName.has(name) && !own.includes(name));
  const latest = pending.filter((name) => !pending.some((other) => byName.get(other)?.formerly?.includes(name)));
  return latest.length > 0 ? latest : pending;
}
