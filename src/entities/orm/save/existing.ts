import { sealedIn } from "../../../api/members";
import { EspalierError } from "../../../common/errors";
import { groupBy } from "../../../common/group-by";
import type { Field } from "../../../model/model";
import type { Row } from "../mapping";
import type { Node } from "./graph";
import { keyFields, type Store } from "./store";

/** Reads the stored row of each node that has one. */
export async function findStored(nodes: readonly Node[], store: Store): Promise<void> {
  for (const [entity, group] of groupBy(nodes, (node) => node.entity)) {
    const fields = entity.primaryKey?.fields;
    if (!fields) {
      // Related rows without a key, as those of a view are, can only be read.
      for (const node of group) if (!node.root) node.stored = node.row;
      continue;
    }
    const keyed = group.flatMap((node) => {
      const key: Row = Object.fromEntries(fields.map((field) => [field.name, keyValue(node, field, new Set())]));
      const identity = store.identity(fields, key);
      return identity === undefined ? [] : { node, key, identity };
    });
    // An encrypted JSON field is changed here and not in SQL, so nobody else may change it meanwhile.
    const lock = entity.fields.some(sealedIn);
    const rows = await store.find(
      entity,
      fields,
      keyed.map(({ key }) => key),
      { lock },
    );
    const byKey = new Map(rows.map((row) => [store.identity(fields, row), row]));
    for (const { node, identity } of keyed) {
      node.stored = byKey.get(identity);
      node.entity = store.mapping.classes.entityOf(node.stored) ?? entity;
      if (!node.stored && (node.snapshot?.found ?? isReference(node, store))) throw notFound(node);
    }
  }
}

export function notFound({ entity }: Node): EspalierError {
  return new EspalierError(
    "NOT_FOUND",
    `A ${entity.name} that was to be saved or linked does not exist, or no longer does.`,
  );
}

/** A part of a key may come through a link, as an order's id does for its lines. */
function keyValue(node: Node, field: Field, visited: Set<Node>): unknown {
  const own = node.row[field.name];
  if (own !== undefined || visited.has(node)) return own;
  for (const { relation, target } of node.links) {
    const reference = relation.references[relation.fields.findIndex(({ name }) => name === field.name)];
    const value = target && reference ? keyValue(target, reference, new Set(visited).add(node)) : undefined;
    if (value !== undefined) return value;
  }
  return undefined;
}

/** A related plain object that holds only a key names a row, and never makes one. */
function isReference({ entity, row, root }: Node, store: Store): boolean {
  const key = keyFields(entity).map(({ name }) => name);
  const given = Object.keys(row).filter((name) => row[name] !== undefined);
  return (
    !root &&
    !store.mapping.classes.entityOf(row) &&
    given.length === key.length &&
    given.every((name) => key.includes(name))
  );
}
