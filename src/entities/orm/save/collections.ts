import { badInput, defined } from "../../../common/errors";
import { groupBy } from "../../../common/group-by";
import type { Field, InverseRelation, JunctionRelation, OwnerRelation } from "../../../model/model";
import type { Row } from "../mapping";
import { linkValues } from "../values";
import type { Collection, Graph, Node } from "./graph";
import { changesOf } from "./rows";
import { keyFields, type Store } from "./store";

/** Lets go of the rows that have left a one-to-many relation: an owned row is deleted, any other is unlinked. */
export async function releaseChildren({ nodes, collections }: Graph, store: Store): Promise<void> {
  for (const [relation, group] of groupBy(collections, (collection) => collection.relation)) {
    if (relation.kind !== "inverse") continue;
    const { owner, target } = relation;
    const key = keyFields(target);
    const identity = (row: Row | undefined): string | undefined => row && store.identity(key, row);
    // A row that the graph gives another parent is moving, not leaving.
    const moving = new Set(
      nodes.filter((node) => isRelinked(node, owner, store)).map(({ stored }) => identity(stored)),
    );
    const rowsOf = await currentRows(group, owner, store);
    const left = group.flatMap((collection) => {
      const rows = rowsOf(collection);
      const current = new Set(rows.map(identity));
      const leavers = leaversOf(collection, rows, identity, identity).filter((row) => !moving.has(identity(row)));
      if (leavers.length > 0 || collection.added.some(({ stored }) => !current.has(identity(stored))))
        collection.node.touched = true;
      return leavers;
    });
    await release(relation, left, store);
  }
}

async function release(
  { entity, name, owner, target }: InverseRelation,
  rows: readonly Row[],
  store: Store,
): Promise<void> {
  if (rows.length === 0) return;
  if (owner.fields.some(({ required }) => !required))
    await store.update(target, keyFields(target), rows, linkTo(owner, null));
  else if (owner.onDelete === "CASCADE") await store.delete(target, keyFields(target), rows);
  else
    throw badInput(
      `A ${target.name} cannot leave ${entity.name}.${name}, since it needs its ${owner.name}. Give it another, or remove() it.`,
    );
}

/** Adds and deletes the rows of junction tables. All nodes are stored by now. */
export async function writeJunctions({ collections }: Graph, store: Store): Promise<void> {
  // The two sides of a relation may both ask for one pair.
  const written = new Set<string>();
  for (const [relation, group] of groupBy(collections, (collection) => collection.relation)) {
    if (relation.kind !== "junction") continue;
    const { junction, near, far } = relation;
    const pair = junction.fields.filter((field) => near.fields.includes(field) || far.fields.includes(field));
    const ofPair = (row: Row): string | undefined => store.identity(far.fields, row);
    const ofMember = (row: Row | undefined): string | undefined => row && store.identity(far.references, row);
    const rowsOf = await currentRows(group, near, store);
    const changes = group.map((collection) => {
      const rows = rowsOf(collection);
      const current = new Set(rows.map(ofPair));
      const adding = collection.added
        .filter(({ stored }) => !current.has(ofMember(stored)))
        .map((member) => pairOf(relation, collection.node, member));
      const leaving = leaversOf(collection, rows, ofPair, ofMember);
      if (adding.length > 0 || leaving.length > 0) collection.node.touched = true;
      return { adding, leaving };
    });
    const isNew = (row: Row): boolean => {
      const key = `${junction.name} ${store.identity(pair, row) ?? ""}`;
      if (written.has(key)) return false;
      written.add(key);
      return true;
    };
    await store.delete(
      junction,
      pair,
      changes.flatMap(({ leaving }) => leaving),
    );
    await store.insert(junction, changes.flatMap(({ adding }) => adding).filter(isNew));
  }
}

/** Reads, for all collections at once, the rows that link to their nodes. */
async function currentRows(
  group: readonly Collection[],
  link: OwnerRelation,
  store: Store,
): Promise<(collection: Collection) => Row[]> {
  const keyOf = ({ node }: Collection): Row | undefined =>
    node.stored && !node.created ? linkTo(link, node.stored) : undefined;
  const rows = await store.find(
    link.entity,
    link.fields,
    group.map(keyOf).filter((key) => key !== undefined),
  );
  const byNode = groupBy(rows, (row) => store.identity(link.fields, row));
  return (collection) => byNode.get(store.identity(link.fields, keyOf(collection) ?? {})) ?? [];
}

function leaversOf(
  { members, leaving }: Collection,
  current: readonly Row[],
  ofCurrent: (row: Row) => string | undefined,
  ofMember: (row: Row | undefined) => string | undefined,
): Row[] {
  const staying = new Set(members.map(({ stored }) => ofMember(stored)));
  const mayLeave = leaving && new Set(leaving.map(ofMember));
  return current.filter((row) => !staying.has(ofCurrent(row)) && (mayLeave?.has(ofCurrent(row)) ?? true));
}

function isRelinked(node: Node, owner: OwnerRelation, store: Store): boolean {
  const isLink = ({ name }: Field): boolean => owner.fields.some((field) => field.name === name);
  if (!node.stored || node.entity.table.name !== owner.entity.table.name) return false;
  return (
    node.links.some(({ relation, target }) => target && relation.name === owner.name) ||
    [...changesOf(node, store.mapping.forms)].some(([field, value]) => isLink(field) && value !== null)
  );
}

function pairOf({ near, far }: JunctionRelation, node: Node, member: Node): Row {
  return {
    ...linkTo(near, defined(node.stored, "a stored row")),
    ...linkTo(far, defined(member.stored, "a stored row")),
  };
}

function linkTo(relation: OwnerRelation, target: Row | null): Row {
  return Object.fromEntries(linkValues(relation, target).map(([field, value]) => [field.name, value]));
}
