import { MOVES } from "../../../core/api/mutations";
import { defined } from "../../../core/common/errors";
import type { Entity, Tree } from "../../../core/model/model";
import { denied, ConditionTests, readableWhere } from "../authorize/condition-tests";
import { notFound } from "../changes/new-rows";
import { textAsRead } from "../deleted/cleared-links";
import { findRows, type FoundRow } from "../find/find";
import { badInputAt, childPath, type Path } from "../paths";
import { linkText, type RowLink } from "../rows";
import type { WriteScope } from "../scope";
import type { OrderLocks } from "../locks";
import { orderingsOf } from "../entity-info";
import { findPosition, type Placement } from "../numbering/placement";
import type { Text } from "../writer";
import { nodeOf, givenNames, type InputNode, type InputObject, objectAt } from "./identity";
import { addLink, addRow, type Input, type InputRow } from "./input";
import { InputParser } from "./parser";
import { isSameTenant, ownTenant } from "../tenants/tenant-of";

const TO = childPath(undefined, "to");

/** Turns `moveCategory`'s arguments into an update of the node's parent and position. */
export async function parseMove(
  scope: WriteScope,
  locks: OrderLocks,
  entity: Entity,
  { to, ...key }: InputObject,
): Promise<Input> {
  const tree = defined(entity.tree, "a tree");
  const { parent } = tree;
  const { side, value, at } = destinationOf(to, MOVES);
  const isBeside = side === "before" || side === "after";

  const nodes = [nodeOf(entity, key, undefined, "update"), nodeOf(parent.target, value, at, "update")] as const;
  if (isBeside) scope.access.member(parent, "READ");
  const [node, anchor] = await lockMoved(scope, locks, ...nodes);

  const rows: InputRow[] = [];
  const root = addRow(rows, node.entity, undefined, { intent: "find", stored: node.stored });
  root.action = "UPDATE";
  if (isBeside && node === anchor) return { rows, roots: [root] };

  const tests = new ConditionTests();
  const [knowsOwnParent, knowsNewParent] = [node, anchor].map((row) => tests.test(row, readableWhere(scope, parent)));
  const parentOf = (row: FoundRow) => parent.fields.map((field) => textAsRead(scope, tests, row, field));
  const [ownParent, newParent] = isBeside ? [parentOf(node), parentOf(anchor)] : [];
  await scope.writer.run(tests.commands());
  if (isBeside && !knowsNewParent?.()) {
    throw denied(
      scope,
      at,
      `No rule lets you read ${parent.name} of this ${anchor.entity.name}. Use firstIn or lastIn.`,
    );
  }
  const toAnchor: RowLink = { relation: parent, target: anchor, at, kind: "given" };
  const parentTexts =
    newParent?.map((text) => text()) ?? parent.fields.map((field) => linkText(scope, toAnchor, field) ?? null);
  // Reordering siblings needs no right to change their parent, unless that would reveal the parent.
  const stays = ownParent?.every((text, index) => text() === parentTexts[index]);
  if (!stays || !knowsOwnParent?.()) {
    const target = isBeside
      ? rowAt(rows, tree, parentTexts, at)
      : addRow(rows, anchor.entity, at, { intent: "find", stored: anchor.stored });
    addLink(root, { relation: parent, target, at, kind: "given" });
  }

  const ordering = defined(
    orderingsOf(entity).find(({ hasGaps }) => !hasGaps),
    "a tree with positions",
  );
  const placement: Placement = isBeside ? { side, row: anchor } : side === "firstIn" ? "first" : "last";
  const group = ordering.group.map(
    ({ name }, index) => (index < parentTexts.length ? parentTexts[index] : node.stored?.[name]) ?? null,
  );
  const { position, renumbering } = await findPosition(scope, ordering, group, node, placement);
  root.values[ordering.field.name] = String(position);
  root.details = { derived: [ordering.field] };
  return { rows, roots: [root], renumbering };
}

/** The argument `to`, which gives exactly one of `sides`. */
export function destinationOf<Side extends string>(
  to: unknown,
  sides: readonly Side[],
): { side: Side; value: unknown; at: Path } {
  const given = objectAt(to, TO, () => `one of ${sides.join(", ")}`);
  const side = sides.find((name) => givenNames(given).join() === name);
  if (!side) throw badInputAt(TO, `Give exactly one of ${sides.join(", ")}.`);
  return { side, value: given[side], at: childPath(TO, side) };
}

/** Locks the order, and then the row that moves and the one that says where to. Without an `anchor`, it gives one row twice. */
export async function lockMoved(
  scope: WriteScope,
  locks: OrderLocks,
  moved: InputNode,
  anchor: InputNode | undefined,
): Promise<[moved: FoundRow, anchor: FoundRow]> {
  const parser = new InputParser(scope);
  const named = (anchor ? [moved, anchor] : [moved]).map((node) => parser.keyedRow(node));
  // A lookup reads a row's links and position only if it may be written.
  for (const row of named) row.details = {};
  defined(named[0], "the moved row").action = "UPDATE";
  await locks.beforeRows(named.slice(0, 1), moved.entity);
  const found = (await findRows(scope, { rows: parser.rows, roots: named })).roots;
  for (const row of found) if (row.state !== "stored") throw notFound(row);
  const [row, other] = [defined(found[0], "the moved row"), defined(found.at(-1), "the anchor")];
  if (!isSameTenant(scope, row, ownTenant(scope, row), ownTenant(scope, other)))
    throw badInputAt(anchor?.at, `This ${other.entity.name} has another tenant. Name one of the same tenant.`);
  return [row, other];
}

/** The parent that a sibling's link names, which the viewer must be able to read like any row that it links to. */
function rowAt(rows: InputRow[], { parent }: Tree, texts: readonly Text[], at: Path): InputRow | null {
  if (!texts.every((text) => text !== null)) return null;
  return addRow(rows, parent.target, at, { intent: "find", key: { fields: parent.references, texts, matched: false } });
}
