import type { Catalogue, CatalogueForeignKey } from "../../databases/postgres/schema/catalog/catalogue";
import { withVariants } from "../../core/model/inheritance";
import type { Field } from "../../core/model/model";
import { COLUMN_TYPES } from "../../core/model/sql-types";
import { isRequired, keyOf, sameItems, shown, type Column, type Link, type Notes, type Table } from "./plan";
import { canBeInKey } from "./tables";

/** Finds the foreign keys that the model does not map yet, and what they amount to: trees, and many-to-many. */
export function planLinks(tables: readonly Table[], catalogue: Catalogue, notes: Notes): void {
  const byKey = new Map(tables.map((table) => [keyOf(table.relation), table]));
  const ofPartitions = new Map<string, CatalogueForeignKey[]>();
  for (const { partitionOf, foreignKeys } of catalogue.relations) {
    if (!partitionOf) continue;
    // They hold for only some of the rows, so the model can rely on them no more than on one that is NOT VALID.
    const partial = foreignKeys.map((key) => ({ ...key, validated: false }));
    ofPartitions.set(keyOf(partitionOf), [...(ofPartitions.get(keyOf(partitionOf)) ?? []), ...partial]);
  }

  const links: Link[] = [];
  for (const from of tables.filter(({ open }) => open)) {
    const seen = new Set<string>();
    for (const key of [...from.relation.foreignKeys, ...(ofPartitions.get(keyOf(from.relation)) ?? [])]) {
      const identity = JSON.stringify([
        keyOf(key.target),
        key.columns.map((name, i) => [name, key.references[i]]).sort(),
      ]);
      if (seen.has(identity)) continue;
      seen.add(identity);
      const to = byKey.get(keyOf(key.target));
      const link = to ? planLink(from, to, key) : `it leads to ${shown(key.target)}, which is not pulled`;
      if (typeof link === "string")
        notes.leftOut.push(`The relation of ${shown(from.relation, ...key.columns)}: ${link}.`);
      else if (link) links.push(link);
    }
  }

  adoptKeyTypes(links);
  for (const link of links) {
    if (pairsOf(link).every(([column, key]) => hasSameType(column, key))) {
      link.from.links.push(link);
      link.to.incoming.push(link);
    } else {
      const place = shown(link.from.relation, ...link.columns.map(({ found }) => found.name));
      notes.leftOut.push(
        `The relation of ${place}: its type differs from that of the key in ${shown(link.to.relation)}.`,
      );
    }
  }
  for (const table of tables) addCrossings(table);
}

/** Undefined for a link that is mapped, and the reason for one that cannot be. */
function planLink(from: Table, to: Table, key: CatalogueForeignKey): Link | string | undefined {
  const columns = key.columns.flatMap((name) => from.columns.get(name) ?? []);
  const references = key.references.flatMap((name) => to.columns.get(name) ?? []);
  const namesOf = (fields: readonly (Field | undefined)[]) => fields.map((field) => field?.name);
  const isMapped = withVariants(from.mapped)
    .flatMap(({ relations }) => relations)
    .some(
      (each) => each.kind === "owner" && sameItems(namesOf(each.fields), namesOf(columns.map(({ mapped }) => mapped))),
    );
  if (isMapped) return undefined;
  if (key.temporal) return "it matches periods, and a relation matches equal values";

  const all = [...columns, ...references];
  if (all.length < key.columns.length * 2 || new Set(columns).size < columns.length || !all.every(canBeInKey)) {
    return "it has a column that cannot be part of a link";
  }
  const keys = to.open ? [to.primaryKey, ...to.uniqueKeys] : [to.primaryKey];
  if (!to.readOnly && !keys.some((each) => sameItems(each, references)))
    return `it refers to no key of ${shown(to.relation)}`;

  const cannotClear = key.onDelete === "SET NULL" && columns.some(isRequired);
  const isReliable = key.validated && !cannotClear && !from.readOnly && !to.readOnly;
  const oneToOne = [from.primaryKey, ...from.uniqueKeys].some(
    (each) => each.length > 0 && each.every((c) => columns.includes(c)),
  );
  const onDelete = isReliable ? key.onDelete : undefined;
  return { from, to, columns, references, onDelete, oneToOne, isTree: false, name: "", inverseName: "" };
}

function pairsOf({ columns, references }: Link): (readonly [column: Column, key: Column])[] {
  return columns.flatMap((column, index) => references.slice(index, index + 1).map((key) => [column, key] as const));
}

function hasSameType(a: Column, b: Column): boolean {
  return a.scalar === b.scalar && a.typeName === b.typeName;
}

/** An integer column that refers to a bigint key becomes a BigInt too, and so does what refers to that in turn. */
function adoptKeyTypes(links: readonly Link[]): void {
  const keysOf = new Map(links.flatMap(pairsOf));
  const visited = new Set<Column>();
  const adopt = (column: Column): void => {
    const key = keysOf.get(column);
    if (!key || column.mapped || visited.has(column)) return;
    visited.add(column);
    adopt(key);
    const { type } = column.format;
    if (type !== key.format.type && !(key.scalar && COLUMN_TYPES[key.scalar]?.includes(type))) return;
    column.scalar = key.scalar;
    column.typeName = key.typeName;
  };
  for (const column of keysOf.keys()) adopt(column);
}

/** A table whose key is two foreign keys gives both ends a many-to-many field. */
function addCrossings({ links, primaryKey }: Table): void {
  const [a, b, third] = links.filter(({ columns }) => columns.some((column) => primaryKey.includes(column)));
  if (!a || !b || third || a.oneToOne || b.oneToOne) return;
  if (!sameItems([...new Set([...a.columns, ...b.columns])], primaryKey)) return;
  a.to.crossings.push({ near: a, far: b, name: "" });
  b.to.crossings.push({ near: b, far: a, name: "" });
}
