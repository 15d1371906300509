import type { Tree } from "../model/model";
import { ALWAYS, type Condition } from "./condition";
import { planOrder, siblingPosition } from "./order";
import type { Output, Slice, Stage } from "./outputs";
import type { Planner, Selected } from "./planner";
import { walkOf } from "./row-sets";
import type { Walk } from "./rows";

export function planDepth(planner: Planner, tree: Tree): Output {
  return staged(planner, { kind: "depth", walk: walkOf(planner, tree, "up") });
}

export function planDepthFirst(
  planner: Planner,
  tree: Tree,
  walk: Walk,
  where: Condition,
  slice: Slice,
  { nodes }: Selected,
): Output {
  const { entity } = walk.step;
  const siblingOrder = planOrder(planner, entity, undefined, siblingPosition(tree.children));
  const inner: Planner = { ...planner, stages: [] };
  // The walk has applied the rules, in the same snapshot.
  const keyed = { fields: walk.key, rows: { entity, link: { kind: "table" }, where: ALWAYS } } as const;
  const rows = { output: inner.row(entity, nodes), keyed, stages: inner.stages, counted: true };
  return staged(planner, { kind: "descendants", walk, siblingOrder, where, slice, rows });
}

function staged({ stages }: Planner, stage: Stage): Output {
  return { kind: "stage", index: stages.push(stage) - 1, stage };
}
