// Reads and moves the nodes of a tree.

import { rootField } from "../api/operation";
import { useOperation } from "../api/queries";
import { can, type Entity, type Row } from "../model/model";
import { keyArguments, keyOf, referenceSelection } from "../model/rows";
import { placeRow, updateRows } from "../row/writes";
import type { Source } from "../table/pages";

export type Tree = NonNullable<Entity["tree"]>;

/** Where a node goes, relative to another. */
export type Side = "before" | "after" | "lastIn";

export const LEVEL_SIZE = 100;

/** The children of a node, or the roots. A node whose parent the viewer cannot see counts as a root. */
export function levelSource(entity: Entity, tree: Tree, parent?: Row): Source {
  if (parent) return { entity, parent: { entity, row: parent, relation: tree.children } };
  const sorts = tree.position?.sortable ? [{ field: tree.position, descending: false }] : [];
  return { entity, where: { NOT: { [tree.parent.name]: {} } }, sorts };
}

export function nodeSelection(entity: Entity): string {
  return `${referenceSelection(entity)} descendantsAggregate { count }`;
}

export function descendantCount(node: Row): number {
  return (node.descendantsAggregate as { count?: number }).count ?? 0;
}

/** The nodes above a row, root first. */
export function useAncestors(entity: Entity, tree: Tree, row: Row | undefined): readonly Row[] | undefined {
  const selection = `ancestors { ${referenceSelection(tree.parent.target)} }`;
  const { data } = useOperation<Row | null>(
    row && rootField("query", entity.operations.one, keyArguments(entity, row), selection),
  );
  return Array.isArray(data?.ancestors) ? (data.ancestors as Row[]) : undefined;
}

export function canMove(entity: Entity, tree: Tree): boolean {
  return (
    entity.operations.move !== undefined ||
    (entity.operations.update !== undefined && entity.hasPrimaryKey && can(tree.parent, "UPDATE"))
  );
}

/** A node as the outline shows it. */
export interface OutlineNode {
  readonly row: Row;
  readonly parent?: OutlineNode;
}

/** A tree without positions has no order, so there a place beside a node means only that node's parent. */
export function moveNode(entity: Entity, tree: Tree, node: Row, side: Side, target: OutlineNode): Promise<unknown> {
  if (entity.operations.move) return placeRow(entity, "move", node, { [side]: keyOf(entity, target.row) });
  const parent = side === "lastIn" ? target : target.parent;
  return updateRows(entity, [node], { [tree.parent.name]: parent ? keyOf(entity, parent.row) : null });
}
