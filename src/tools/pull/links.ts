import { addTo } from "../../core/common/util";
import { counted, listed } from "../../core/common/words";
import type { DatabaseTypes } from "../../core/model/database-types";
import { withVariants } from "../../core/model/inheritance";
import type { Entity } from "../../core/model/model";
import type { Catalog, CatalogForeignKey } from "../../engine/migrate/catalog";
import { nameKey } from "../../engine/migrate/layout/layout";
import { linkGuesser, type Guess } from "./guess-links";
import {
  hasConstraints,
  isRequiredColumn,
  linkNoteName,
  looseForeignKey,
  noteName,
  sameItems,
  type PulledColumn,
  type PulledLink,
  type PulledTable,
  type PullNotes,
} from "./plan";
import { canBeInKey } from "./tables";

/** Plans a relation for each foreign key that the model does not map yet, and finds the junction tables. */
export function planLinks(
  tables: readonly PulledTable[],
  catalog: Catalog,
  types: DatabaseTypes,
  notes: PullNotes,
  guessLinks: boolean,
): void {
  const byKey = new Map(tables.map((table) => [nameKey(table.source), table]));
  const ofPartitions = new Map<string, CatalogForeignKey[]>();
  for (const { partitionOf, foreignKeys } of catalog.tables) {
    if (!partitionOf) continue;
    // A partition's foreign keys hold for only some of the rows, so they count as not validated.
    for (const key of foreignKeys) addTo(ofPartitions, nameKey(partitionOf), { ...key, validated: false });
  }

  const links: PulledLink[] = [];
  const guess = linkGuesser(tables.map(({ source }) => source));
  const unused: string[] = [];
  for (const from of tables.filter(({ extensible }) => extensible)) {
    const seen = new Set<string>();
    const foreignKeys = [...from.source.foreignKeys, ...(ofPartitions.get(nameKey(from.source)) ?? [])];
    const guesses = guess({ ...from.source, foreignKeys }).filter(({ column }) => canGuess(from, column.name));
    const guessed = guessLinks ? guesses.flatMap((each) => keyOfGuess(from, each, notes)) : [];
    for (const { column } of guessLinks ? [] : guesses.filter((each) => whyUnsure(each) === undefined))
      if (!from.columns.get(column.name)?.mapped) unused.push(noteName(from.source, column.name));

    for (const key of [...foreignKeys, ...guessed]) {
      const identity = JSON.stringify([
        nameKey(key.target),
        key.columns.map((name, i) => [name, key.references[i]]).sort(),
      ]);
      if (seen.has(identity)) continue;
      seen.add(identity);
      const to = byKey.get(nameKey(key.target));
      const link = to
        ? planLink(from, to, key, guessed.includes(key))
        : `it leads to ${noteName(key.target)}, which is not pulled`;
      if (typeof link === "string")
        notes.leftOut.push(`The relation of ${noteName(from.source, ...key.columns)}: ${link}.`);
      else if (link) links.push(link);
    }
  }

  if (unused[0]) {
    const count = counted(unused.length, "relation");
    notes.tips.push(`--guess-links adds ${count} for columns that have no foreign key, such as ${unused[0]}.`);
  }

  takeKeyTypes(links, types);
  for (const link of links) {
    if (pairsOf(link).every(([column, key]) => hasSameType(column, key))) {
      link.from.links.push(link);
      link.to.incoming.push(link);
    } else {
      notes.leftOut.push(
        `The relation of ${linkNoteName(link)}: its type differs from that of the key in ${noteName(link.to.source)}.`,
      );
    }
  }
  for (const table of tables) addManyToMany(table);
}

function canGuess({ mapped, columns, view, primaryKey }: PulledTable, column: string): boolean {
  // A writable view's key is that of the table behind it, and not a link to that table.
  if (view && primaryKey.some(({ found }) => found.name === column)) return false;
  const name = columns.get(column)?.mapped?.name;
  return !mappedLinks(mapped).some((names) => names.some((each) => each === name));
}

/** For each link that the entity or one of its variants holds, the names of its fields. */
function mappedLinks(entity: Entity | undefined): string[][] {
  return withVariants(entity)
    .flatMap(({ relations }) => relations)
    .flatMap((relation) => (relation.kind === "owner" ? [relation.fields.map(({ name }) => name)] : []));
}

function whyUnsure({ targets, typeColumn }: Guess): string | undefined {
  if (targets.length > 1)
    return `it fits ${listed(
      targets.map(({ table }) => noteName(table)),
      "and",
    )}`;
  return typeColumn && `${typeColumn} may say which table it refers to`;
}

function keyOfGuess(from: PulledTable, guess: Guess, notes: PullNotes): CatalogForeignKey[] {
  const { column, targets } = guess;
  const reason = whyUnsure(guess);
  if (!reason) return targets.map(({ table, key }) => looseForeignKey([column.name], table, [key.name]));
  notes.leftOut.push(`A relation for ${noteName(from.source, column.name)}: ${reason}.`);
  return [];
}

/** Gives undefined if the model maps the foreign key already, and the reason if it cannot be mapped. */
function planLink(
  from: PulledTable,
  to: PulledTable,
  key: CatalogForeignKey,
  guessed: boolean,
): PulledLink | string | undefined {
  const columns = key.columns.flatMap((name) => from.columns.get(name) ?? []);
  const references = key.references.flatMap((name) => to.columns.get(name) ?? []);
  const fieldNames = columns.map(({ mapped }) => mapped?.name);
  if (mappedLinks(from.mapped).some((names) => sameItems(names, fieldNames))) return undefined;
  if (key.temporal) return "it matches periods, and a relation matches equal values";

  const all = [...columns, ...references];
  if (all.length < key.columns.length * 2 || new Set(columns).size < columns.length || !all.every(canBeInKey)) {
    return "it has a column that cannot be part of a link";
  }
  const keys = to.extensible ? [to.primaryKey, ...to.uniqueKeys] : [to.primaryKey];
  if (!to.readOnly && !keys.some((each) => sameItems(each, references)))
    return `it refers to no key of ${noteName(to.source)}`;

  const optional = columns.filter((column) => !isRequiredColumn(column)).map(({ found }) => found.name);
  const cannotSetNull =
    key.onDelete === "SET_NULL" && optional.length < columns.length && !sameItems(key.clears ?? key.columns, optional);
  const isReliable = key.validated && !cannotSetNull && hasConstraints(from) && hasConstraints(to);
  const oneToOne = [from.primaryKey, ...from.uniqueKeys].some(
    (each) => each.length > 0 && each.every((c) => columns.includes(c)),
  );
  const onDelete = isReliable ? key.onDelete : undefined;
  return { from, to, columns, references, onDelete, oneToOne, guessed, isTree: false, name: "", inverseName: "" };
}

function pairsOf({ columns, references }: PulledLink): (readonly [column: PulledColumn, key: PulledColumn])[] {
  return columns.flatMap((column, index) => references.slice(index, index + 1).map((key) => [column, key] as const));
}

function hasSameType(a: PulledColumn, b: PulledColumn): boolean {
  return a.scalar === b.scalar && a.typeName === b.typeName;
}

/** An integer column that refers to a bigint key becomes a BigInt too, and so does any column that refers to it. */
function takeKeyTypes(links: readonly PulledLink[], types: DatabaseTypes): void {
  const keysOf = new Map(links.flatMap(pairsOf));
  const visited = new Set<PulledColumn>();
  const takeKeyType = (column: PulledColumn): void => {
    const key = keysOf.get(column);
    if (!key || column.mapped || visited.has(column)) return;
    visited.add(column);
    takeKeyType(key);
    const { type } = column.format;
    if (type !== key.format.type && !(key.scalar && types.typesFor(key.scalar)?.includes(type))) return;
    column.scalar = key.scalar;
    column.typeName = key.typeName;
  };
  for (const column of keysOf.keys()) takeKeyType(column);
}

/** A table whose key is two foreign keys gives both ends a many-to-many field. */
function addManyToMany({ links, primaryKey }: PulledTable): void {
  const [a, b, third] = links.filter(({ columns }) => columns.some((column) => primaryKey.includes(column)));
  if (!a || !b || third || a.oneToOne || b.oneToOne) return;
  if (!sameItems([...new Set([...a.columns, ...b.columns])], primaryKey)) return;
  a.to.manyToMany.push({ near: a, far: b, name: "" });
  b.to.manyToMany.push({ near: b, far: a, name: "" });
}
