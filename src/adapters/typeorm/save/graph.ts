// Collects the objects that a `save` reaches, and works out what the user's code has edited in them.

import { isPromise } from "node:util/types";
import { storedFields } from "../../../core/api/members";
import { isAssignable } from "../../../core/api/writable";
import { badInput } from "../../../core/common/errors";
import { isOrdinaryObject } from "../../../core/common/util";
import { hasField } from "../../../core/model/fields";
import { discriminatorValue, variantsOf } from "../../../core/model/inheritance";
import type { Entity, Field, InverseRelation, JunctionRelation, OwnerRelation } from "../../../core/model/model";
import type { ValueForms } from "../../../core/values/form";
import { retiredError } from "../../../engine/request/entity-classes";
import { clearedBy } from "../../../engine/write/entity-info";
import type { Instance } from "../../../engine/write/instances";
import {
  fingerprint,
  isAddition,
  isUnedited,
  relatedInstances,
  snapshotOf,
  type Snapshot,
} from "../../../engine/write/snapshot";
import type { Texts } from "../../../engine/write/texts";
import type { Mapping } from "../mapping";

/** One object of the graph that is being saved. */
export interface SaveNode {
  entity: Entity;
  readonly row: Instance;
  readonly snapshot?: Snapshot;
  readonly root: boolean;
  /** The foreign keys that the graph sets on this object, from either side of the relation. */
  readonly links: NodeLink[];
  /** The objects whose one-to-many relations contain this object. */
  readonly parents: { readonly node: SaveNode; readonly relation: InverseRelation; readonly isAdded: boolean }[];
  /** The names of the fields whose columns say `insert: false` or `update: false`, whichever applies. */
  skipped?: ReadonlySet<string>;
  /** The row as it was stored before the save. It is undefined for a new object. */
  stored?: { readonly texts: Texts; readonly values: Instance };
}

interface NodeLink {
  readonly relation: OwnerRelation;
  readonly target: SaveNode | null;
  /** A link is given on the object itself, or implied by a collection that contains the object. */
  readonly kind: "given" | "implied";
}

/** An inverse or many-to-many relation whose members differ from those that were loaded. */
export interface ChangedCollection {
  readonly node: SaveNode;
  readonly relation: InverseRelation | JunctionRelation;
  readonly added: readonly SaveNode[];
  /** It is undefined if the relation was never loaded, in which case every row that is not a member is removed. */
  readonly removed?: readonly Instance[];
}

export interface SaveGraph {
  readonly nodes: readonly SaveNode[];
  readonly collections: readonly ChangedCollection[];
}

/** Finds all objects that the roots reach, and the changes to their relations since they were loaded. */
export function collectGraph(roots: readonly (readonly [Entity, Instance])[], mapping: Mapping): SaveGraph {
  const nodes = new Map<Instance, SaveNode>();
  const collections: ChangedCollection[] = [];
  const nodeOf = (expected: Entity, row: Instance, root = false): SaveNode => {
    const known = nodes.get(row);
    if (known) return known;
    const entity = entityFor(expected, row, mapping);
    const node = {
      entity,
      row,
      root,
      snapshot: snapshotOf(entity, row, mapping.forms),
      links: [],
      parents: [],
    };
    nodes.set(row, node);
    return node;
  };
  for (const [entity, row] of roots) nodeOf(entity, row, true);

  // The loop also visits the nodes that it adds.
  for (const node of nodes.values()) {
    for (const relation of node.entity.relations) {
      const related = relatedInstances(node.row, relation);
      if (!related) continue;
      const members = related.flatMap((item) =>
        item === null ? [] : nodeOf(relation.target, asInstance(item, relation.target)),
      );
      const kept = node.snapshot?.kept.get(relation.name);
      const added = members.filter(({ row }) => !kept?.has(row));
      if (relation.kind === "owner") {
        if (!kept?.has(members[0]?.row ?? null))
          node.links.push({ relation, target: members[0] ?? null, kind: "given" });
        continue;
      }
      if (relation.kind === "inverse") {
        for (const member of added) member.links.push({ relation: relation.owner, target: node, kind: "implied" });
        for (const member of members) member.parents.push({ node, relation, isAdded: !kept?.has(member.row) });
      }
      const current = new Set(members.map(({ row }) => row));
      const seen = isAddition(node.row[relation.name]) ? [] : node.snapshot?.seen.get(relation.name);
      const removed = seen && [...seen].filter((row): row is Instance => row !== null && !current.has(row));
      if (added.length > 0 || removed?.length !== 0) collections.push({ node, relation, added, removed });
    }
  }
  return { nodes: [...nodes.values()], collections };
}

/** A related row may be given as its bare key. */
function asInstance(item: unknown, { name, primaryKey }: Entity): Instance {
  if (isOrdinaryObject(item)) return item;
  if (isPromise(item)) throw badInput(`A related ${name} is a promise. Await it first.`);
  const [key, ...others] = primaryKey?.fields ?? [];
  if (!key || others.length > 0 || item === undefined) throw badInput(`A related ${name} must be an object.`);
  return { [key.name]: item };
}

function entityFor(expected: Entity, row: Instance, mapping: Mapping): Entity {
  const { inheritance } = expected;
  const actual = mapping.classes.entityOf(row);
  const variants = variantsOf(expected);
  if (
    actual &&
    actual !== expected &&
    !variants.includes(actual) &&
    !(inheritance?.kind === "variant" && actual === inheritance.base)
  ) {
    throw badInput(`A ${actual.name} was given where a ${expected.name} belongs.`);
  }
  const entity =
    variants.find(
      (variant) =>
        variant === actual ||
        (variant.inheritance?.kind === "variant" &&
          discriminatorValue(variant.inheritance) === row[variant.inheritance.discriminator.name]),
    ) ?? expected;
  assertNoneRetired(entity, row, mapping);
  return entity;
}

export function assertNoneRetired(entity: Entity, row: Instance, mapping: Mapping): void {
  if (entity.retired) throw retiredError(entity);
  for (const [name, value] of Object.entries(row)) {
    const member = mapping.memberOf(entity, name);
    if (member?.retired && value !== undefined) throw retiredError(member);
  }
}

/** The fields that the user's code has edited. A relation that is set overrides its foreign key's fields. */
function editedFields(node: SaveNode, forms: ValueForms): Field[] {
  const { entity, row, snapshot, stored, links } = node;
  const linked = links.flatMap(({ relation, target }) => (target ? relation.fields : clearedBy(relation)));
  return storedFields(entity).filter((field) => {
    if (row[field.name] === undefined || !isAssignable(field) || hasField(linked, field)) return false;
    if (node.skipped?.has(field.name)) return false;
    if (!stored) return true;
    if (hasField(entity.primaryKey?.fields ?? [], field)) return false;
    // Without a snapshot, an edited creation time looks the same as a copy that has lost its microseconds.
    if (field.role && (field.role !== "createdAt" || !snapshot)) return false;
    return !snapshot || !isUnedited(snapshot, field, row, stored.values, forms);
  });
}

/** The edited fields whose values differ from the stored ones. */
export function changedFields(node: SaveNode, forms: ValueForms): Field[] {
  const { row, stored } = node;
  const differs = (field: Field): boolean =>
    !stored || fingerprint(field, row[field.name], forms) !== fingerprint(field, stored.values[field.name], forms);
  return editedFields(node, forms).filter(differs);
}

/** The stored objects that were edited, and their stored parents at any depth. */
export function editedNodes(nodes: readonly SaveNode[], forms: ValueForms): Set<SaveNode> {
  const isRelinked = ({ links, snapshot }: SaveNode): boolean =>
    !!snapshot?.found && links.some(({ kind }) => kind === "given");
  const edited = new Set(
    nodes.filter((node) => node.stored && (isRelinked(node) || editedFields(node, forms).length > 0)),
  );
  // The loop also visits the parents that it adds.
  for (const { parents } of edited) for (const { node } of parents) if (node.stored) edited.add(node);
  return edited;
}
