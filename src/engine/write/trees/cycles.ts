import { addTo } from "../../../core/common/util";
import type { Tree } from "../../../core/model/model";
import type { Change } from "../changes/change-set";
import { errorAt } from "../paths";
import { type CellOf, hasOtherValue, primaryKeys } from "../rows";
import type { WriteScope } from "../scope";
import { atOrdinal, type Command, type Result, type Text } from "../writer";

/** The new row that the write makes the node's parent. */
export function newParent({ links }: Change, { parent }: Tree): Change["links"][number]["target"] | undefined {
  return links.find(({ relation, target }) => relation.name === parent.name && target?.state === "new")?.target;
}

/** Whether the write gives a stored node another parent. */
function changesParent(scope: WriteScope, row: Change, tree: Tree): boolean {
  return tree.parent.fields.some((field) => hasOtherValue(scope, row, field)) || !!newParent(row, tree);
}

/**
 * The nodes that a new cycle could pass through: those that move, and new ones if their links may form a cycle.
 * A cycle that was already in the data does not stop a write.
 */
export function nodesToCheckForCycles(
  scope: WriteScope,
  changes: readonly Change[],
  amongNew: boolean,
): Map<Tree, Change[]> {
  const toCheck = new Map<Tree, Change[]>();
  for (const row of changes) {
    const { tree } = row.entity;
    if (!tree || row.action === "DELETE") continue;
    const hasParent =
      tree.parent.fields.some(({ name }) => typeof row.values[name] === "string") || newParent(row, tree);
    const isSuspect = row.action === "UPDATE" ? changesParent(scope, row, tree) : amongNew || !tree.parent.constraint;
    if (hasParent && isSuspect) addTo(toCheck, tree, row);
  }
  return toCheck;
}

/** These statements must run after the rows are written. */
export function cycleChecks(toCheck: ReadonlyMap<Tree, readonly Change[]>, cellOf: CellOf): Command[] {
  return [...toCheck].map(([{ parent }, moved]) => ({
    plan: { kind: "ancestors", parent, keys: primaryKeys(parent.target, moved, cellOf) },
    onResult({ rows: edges }) {
      const onCycles = nodesOnCycles(edges);
      const start = edges.find(([ordinal, , node]) => ordinal !== "0" && onCycles.has(node));
      if (!start) return;
      const { entity, links, at } = atOrdinal(moved, start[0]);
      const path = links.findLast(({ relation }) => relation.name === parent.name)?.at ?? at;
      const message = `This ${entity.name} would be below itself. Move it under a node outside its own subtree.`;
      throw errorAt(path, "CYCLE", message);
    },
  }));
}

type NodeKey = Text | undefined;

function nodesOnCycles(edges: Result["rows"]): Set<NodeKey> {
  const parents = new Map<NodeKey, NodeKey>(edges.flatMap(([, child, parent]) => (child ? [[child, parent]] : [])));
  const reachedFrom = new Map<NodeKey, NodeKey>();
  const onCycles = new Set<NodeKey>();
  for (const start of parents.keys()) {
    let node = start;
    for (; node && !reachedFrom.has(node); node = parents.get(node)) reachedFrom.set(node, start);
    if (!node || reachedFrom.get(node) !== start) continue;
    for (; !onCycles.has(node); node = parents.get(node)) onCycles.add(node);
  }
  return onCycles;
}
