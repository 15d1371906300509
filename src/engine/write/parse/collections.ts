import type { Relation } from "../../../core/model/model";
import { badInputAt, childPath, type Path } from "../paths";
import { type InputNode, entry, givenNames, listAt, objectAt } from "./identity";

/** A row that an input puts into a collection, or takes out of it. */
export interface CollectionItem {
  readonly kind: "implied" | "removed" | "deleted";
  readonly value: unknown;
  readonly at: Path;
}

const KINDS = new Map<string, CollectionItem["kind"]>([
  ["set", "implied"],
  ["add", "implied"],
  ["remove", "removed"],
  ["delete", "deleted"],
]);

/** What an input does to a to-many relation, or to the far side of a one-to-one, which is a collection of one. */
export function collectionChanges(
  relation: Relation,
  value: unknown,
  at: Path,
  under: InputNode["under"],
): { readonly items: readonly CollectionItem[]; readonly replaces: boolean } {
  if (!relation.list) return { items: value === null ? [] : [{ kind: "implied", value, at }], replaces: true };
  if (under === "create") return { items: value === null ? [] : itemsOf("implied", value, at), replaces: false };

  const changes = objectAt(
    value,
    at,
    () => "{ set }, or any of { add, remove, delete }. To empty the collection, give { set: [] }",
  );
  const names = givenNames(changes);
  const replaces = entry(changes, "set") !== undefined;
  if (replaces && names.length > 1) throw badInputAt(at, "Give set alone, or else any of add, remove and delete.");
  const items = names.flatMap((name) => {
    const kind = KINDS.get(name);
    if (!kind)
      throw badInputAt(childPath(at, name), `A collection takes set, add, remove and delete, but not "${name}".`);
    return itemsOf(kind, changes[name], childPath(at, name));
  });
  return { items, replaces };
}

function itemsOf(kind: CollectionItem["kind"], list: unknown, at: Path): CollectionItem[] {
  return Array.from(listAt(list, at), (value, index) => ({ kind, value, at: childPath(at, index) }));
}
