import type { Tree } from "../../core/model/model";
import { ALWAYS } from "./condition";
import { planOrder, siblingPosition } from "./order";
import type { Output, Slice, Stage } from "./outputs";
import type { Planner, Selected } from "./planner";
import { walkOf } from "./row-sets";
import type { RowSet, Walk } from "./rows";

export function planDepth(planner: Planner, tree: Tree): Output {
  return staged(planner, { kind: "depth", walk: walkOf(planner, tree, "up"), mostSteps: mostSteps(planner) });
}

export function planDepthFirst(
  planner: Planner,
  tree: Tree,
  walk: Walk,
  rows: RowSet,
  slice: Slice,
  { nodes }: Selected,
): Output {
  const { entity } = walk.step;
  const siblingOrder = planOrder(planner, entity, undefined, siblingPosition(tree.children));
  const item = planner.row(entity, nodes);
  // The walk has applied the rules, in the same snapshot.
  const keyed = { fields: walk.key, rows: { entity, link: { kind: "table" }, where: ALWAYS } } as const;
  const read = { output: item, keyed, stages: planner.stages, counted: true };
  const stage = staged(planner, {
    kind: "descendants",
    walk,
    mostSteps: mostSteps(planner),
    siblingOrder,
    where: rows.where,
    slice,
    rows: read,
  });
  return { kind: "list", rows, slice, item, order: { by: "path", siblings: siblingOrder, staged: stage } };
}

/** How many nodes a stage may pass for each row that a response may hold. */
const STEPS_PER_ROW = 5;

function mostSteps({ inputs }: Planner): number {
  return inputs.limits.rows * STEPS_PER_ROW;
}

function staged({ stages }: Planner, stage: Stage): Output {
  return { kind: "stage", index: stages.push(stage) - 1, stage };
}
