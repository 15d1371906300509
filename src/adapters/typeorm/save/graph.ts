import { isPromise } from "node:util/types";
import { badInput } from "../../../core/common/errors";
import { isOrdinaryObject } from "../../../core/common/ordinary-object";
import type { Texts } from "../../../engine/write/texts";
import { discriminatorValue, variantsOf } from "../../../core/model/inheritance";
import type { Entity, InverseRelation, JunctionRelation, OwnerRelation } from "../../../core/model/model";
import type { Mapping, Row } from "../mapping";
import { isAddition, relatedInstances, snapshotOf, type Snapshot } from "../../../engine/write/snapshot";
import { retiredError } from "../../../engine/request/entity-classes";

/** One object of the graph that is being saved. */
export interface Node {
  entity: Entity;
  readonly row: Row;
  readonly snapshot?: Snapshot;
  readonly root: boolean;
  /** The links that the graph gives it, from either side. */
  readonly links: Link[];
  /** The objects whose one-to-many relations hold it. */
  readonly holders: { readonly node: Node; readonly relation: InverseRelation; readonly isAdded: boolean }[];
  /** The names of the fields whose columns say `insert: false` or `update: false`, whichever applies. */
  skipped?: ReadonlySet<string>;
  /** The row as the database held it before the save, if it did. */
  stored?: { readonly texts: Texts; readonly values: Row };
}

export interface Link {
  readonly relation: OwnerRelation;
  readonly target: Node | null;
  /** Set on the object itself, or implied by a collection that holds it. */
  readonly kind: "given" | "implied";
}

/** A relation that holds no link itself, and is not as it was found. */
export interface Collection {
  readonly node: Node;
  readonly relation: InverseRelation | JunctionRelation;
  /** The members that it did not hold when it was found. */
  readonly added: readonly Node[];
  /** The rows that may leave it; undefined for any that it no longer holds. */
  readonly leaving?: readonly Row[];
}

export interface Graph {
  readonly nodes: readonly Node[];
  readonly collections: readonly Collection[];
}

/** All objects that the roots reach, and what their relations ask for. What is as it was found asks for nothing. */
export function collectGraph(roots: readonly (readonly [Entity, Row])[], mapping: Mapping): Graph {
  const nodes = new Map<Row, Node>();
  const collections: Collection[] = [];
  const nodeOf = (expected: Entity, row: Row, root = false): Node => {
    const known = nodes.get(row);
    if (known) return known;
    const entity = entityFor(expected, row, mapping);
    const node = {
      entity,
      row,
      root,
      snapshot: snapshotOf(entity, row, mapping.forms),
      links: [],
      holders: [],
    };
    nodes.set(row, node);
    return node;
  };
  for (const [entity, row] of roots) nodeOf(entity, row, true);

  // The map grows while it is walked.
  for (const node of nodes.values()) {
    for (const relation of node.entity.relations) {
      const related = relatedInstances(node.row, relation);
      if (!related) continue;
      const members = related.flatMap((item) =>
        item === null ? [] : nodeOf(relation.target, asRow(item, relation.target)),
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
        for (const member of members) member.holders.push({ node, relation, isAdded: !kept?.has(member.row) });
      }
      const held = new Set(members.map(({ row }) => row));
      const seen = isAddition(node.row[relation.name]) ? [] : node.snapshot?.seen.get(relation.name);
      const leaving = seen && [...seen].filter((row): row is Row => row !== null && !held.has(row));
      if (added.length > 0 || leaving?.length !== 0) collections.push({ node, relation, added, leaving });
    }
  }
  return { nodes: [...nodes.values()], collections };
}

/** A related row may be given as its bare key. */
function asRow(item: unknown, { name, primaryKey }: Entity): Row {
  if (isOrdinaryObject(item)) return item;
  if (isPromise(item)) throw badInput(`A related ${name} is a promise. Await it first.`);
  const [key, ...more] = primaryKey?.fields ?? [];
  if (!key || more.length > 0 || item === undefined) throw badInput(`A related ${name} must be an object.`);
  return { [key.name]: item };
}

function entityFor(expected: Entity, row: Row, mapping: Mapping): Entity {
  const { inheritance } = expected;
  const own = mapping.classes.entityOf(row);
  const variants = variantsOf(expected);
  if (
    own &&
    own !== expected &&
    !variants.includes(own) &&
    !(inheritance?.kind === "variant" && own === inheritance.base)
  ) {
    throw badInput(`A ${own.name} was given where a ${expected.name} belongs.`);
  }
  const entity =
    variants.find(
      (variant) =>
        variant === own ||
        (variant.inheritance?.kind === "variant" &&
          discriminatorValue(variant.inheritance) === row[variant.inheritance.discriminator.name]),
    ) ?? expected;
  assertNoneRetired(entity, row, mapping);
  return entity;
}

export function assertNoneRetired(entity: Entity, row: Row, mapping: Mapping): void {
  if (entity.retired) throw retiredError(entity);
  for (const [name, value] of Object.entries(row)) {
    const member = mapping.memberOf(entity, name);
    if (member?.retired && value !== undefined) throw retiredError(member);
  }
}
