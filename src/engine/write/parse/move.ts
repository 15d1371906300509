import { MOVES } from "../../../core/api/mutations";
import { defined } from "../../../core/common/errors";
import type { Entity, Tree } from "../../../core/model/model";
import { denied, ConditionTests, readableWhere } from "../authorize/condition-tests";
import { notFound } from "../changes/new-rows";
import { findRows, type FoundRow } from "../find/find";
import { badInputAt, childPath, type Path } from "../paths";
import { keyOf, linkText, type RowLink } from "../rows";
import type { WriteScope } from "../scope";
import type { TreeLocks } from "../trees/locks";
import { siblingFields } from "../entity-info";
import { findPosition, type Placement } from "../trees/positions";
import type { Text } from "../writer";
import { nodeOf, givenNames, type InputObject, objectAt } from "./identity";
import { addLink, addRow, type Input, type InputRow } from "./input";
import { InputParser } from "./parser";

const TO = childPath(undefined, "to");

/** Turns `moveCategory`'s arguments into an update of the node's parent and position. */
export async function parseMove(
  scope: WriteScope,
  trees: TreeLocks,
  entity: Entity,
  { to, ...key }: InputObject,
): Promise<Input> {
  const tree = defined(entity.tree, "a tree");
  const { parent } = tree;
  const targets = objectAt(to, TO, () => `one of ${MOVES.join(", ")}`);
  const side = MOVES.find((name) => givenNames(targets).join() === name);
  if (!side) throw badInputAt(TO, `Give exactly one of ${MOVES.join(", ")}.`);
  const at = childPath(TO, side);
  const isBeside = side === "before" || side === "after";

  const parser = new InputParser(scope);
  const named = [
    parser.keyedRow(nodeOf(entity, key, undefined, "update")),
    parser.keyedRow(nodeOf(parent.target, targets[side], at, "update")),
  ];
  // A lookup reads the parent link only for rows that may be written.
  for (const row of named) row.details = {};
  defined(named[0], "the node").action = "UPDATE";
  if (isBeside) scope.access.member(parent, "READ");
  await trees.take([parent.target]);
  const found = (await findRows(scope, { rows: parser.rows, roots: named })).roots;
  for (const row of found) if (row.state !== "stored") throw notFound(row);
  const [node, anchor] = [defined(found[0], "the node"), defined(found[1], "the anchor")];

  const rows: InputRow[] = [];
  const root = addRow(rows, node.entity, undefined, { intent: "find", stored: node.stored });
  root.action = "UPDATE";
  if (isBeside && node === anchor) return { rows, roots: [root] };

  const tests = new ConditionTests();
  const [knowsOwnParent, knowsNewParent] = [node, anchor].map((row) => tests.test(row, readableWhere(scope, parent)));
  await scope.writer.run(tests.commands());
  if (isBeside && !knowsNewParent?.()) {
    throw denied(
      scope,
      at,
      `No rule lets you read ${parent.name} of this ${anchor.entity.name}. Use firstIn or lastIn.`,
    );
  }
  const toAnchor: RowLink = { relation: parent, target: anchor, at, kind: "given" };
  const parentTexts = parent.fields.map(
    (field) => (isBeside ? anchor.stored?.[field.name] : linkText(scope, toAnchor, field)) ?? null,
  );
  // Reordering siblings needs no right to change their parent, unless that would reveal the parent.
  const stays = isBeside && parent.fields.every(({ name }, index) => node.stored?.[name] === parentTexts[index]);
  if (!stays || !knowsOwnParent?.()) {
    const target = isBeside
      ? rowAt(rows, tree, parentTexts, at)
      : addRow(rows, anchor.entity, at, { intent: "find", stored: anchor.stored });
    addLink(root, { relation: parent, target, at, kind: "given" });
  }

  const placement: Placement = isBeside ? { side, key: keyOf(anchor) } : side === "firstIn" ? "first" : "last";
  const { position, renumbering } = await findPosition(scope, tree, groupOf(tree, node, parentTexts), node, placement);
  root.values[defined(tree.position, "a tree with positions").name] = String(position);
  root.details = { isMoved: true };
  return { rows, roots: [root], renumbering };
}

/** The parent that a sibling's link names, which the viewer must be able to read like any row that it links to. */
function rowAt(rows: InputRow[], { parent }: Tree, texts: readonly Text[], at: Path): InputRow | null {
  if (!texts.every((text) => text !== null)) return null;
  return addRow(rows, parent.target, at, { intent: "find", key: { fields: parent.references, texts, matched: false } });
}

function groupOf(tree: Tree, node: FoundRow, parentTexts: readonly Text[]): Text[] {
  return siblingFields(tree).map(
    ({ name }, index) => (index < parentTexts.length ? parentTexts[index] : node.stored?.[name]) ?? null,
  );
}
