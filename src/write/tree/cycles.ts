import { addTo } from "../../common/group-by";
import type { Row as Cells } from "../../database/database";
import type { Tree } from "../../model/model";
import { edgesUpStatement } from "../../sql/write/tree";
import type { Graph, Row } from "../graph";
import { errorAt } from "../place";
import { nth, primaryKeys, type Question } from "../questions";
import type { WriteScope } from "../scope";
import { sameText } from "../texts";

/** Whether the write gives a stored node another parent. */
export function changesParent(scope: WriteScope, { values, stored }: Row, { parent }: Tree): boolean {
  return parent.fields.some(
    (field) => values.has(field.name) && !sameText(scope, field, values.get(field.name), stored?.get(field.name)),
  );
}

/**
 * To ask once the rows are written. A new cycle passes through a node that has moved, unless it is all among new
 * nodes, which `amongNew` says is possible. One that was already in the data does not stop a write.
 */
export function cycleChecks({ scope, rows }: Graph, amongNew: boolean): Question[] {
  const starts = new Map<Tree, Row[]>();
  for (const row of rows) {
    const { tree } = row.entity;
    if (!tree || row.deleted) continue;
    const linked = tree.parent.fields.some(({ name }) => typeof row.values.get(name) === "string");
    const suspect = row.state === "stored" ? changesParent(scope, row, tree) : amongNew || !tree.parent.constraint;
    if (linked && suspect) addTo(starts, tree, row);
  }
  return [...starts].map(([{ parent }, moved]) => ({
    statement: edgesUpStatement(scope.forms, parent, primaryKeys(parent.target, moved)),
    size: moved.length,
    answer(edges) {
      const circling = nodesOnCycles(edges);
      const start = edges.find(([ordinal, , node]) => ordinal !== "0" && circling.has(node));
      if (!start) return;
      const { entity, links, at } = nth(moved, start[0]);
      const place = links.findLast(({ relation }) => relation.name === parent.name)?.at ?? at;
      throw errorAt(
        place,
        "CYCLE",
        `This ${entity.name} would be below itself. Move it under a node outside its own subtree.`,
      );
    },
  }));
}

type Node = Cells[number] | undefined;

function nodesOnCycles(edges: readonly Cells[]): Set<Node> {
  const parents = new Map<Node, Node>(edges.flatMap(([, child, parent]) => (child ? [[child, parent]] : [])));
  const reachedFrom = new Map<Node, Node>();
  const circling = new Set<Node>();
  for (const start of parents.keys()) {
    let node = start;
    for (; node && !reachedFrom.has(node); node = parents.get(node)) reachedFrom.set(node, start);
    if (!node || reachedFrom.get(node) !== start) continue;
    for (; !circling.has(node); node = parents.get(node)) circling.add(node);
  }
  return circling;
}
