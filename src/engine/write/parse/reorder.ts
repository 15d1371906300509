import { REORDERS } from "../../../core/api/mutations";
import { defined } from "../../../core/common/errors";
import type { Entity } from "../../../core/model/model";
import { ConditionTests, denied, readableWhere } from "../authorize/condition-tests";
import { textAsRead } from "../deleted/cleared-links";
import { orderingsOf } from "../entity-info";
import { findPosition } from "../numbering/placement";
import { badInputAt } from "../paths";
import type { WriteScope } from "../scope";
import { sameText } from "../texts";
import type { OrderLocks } from "../locks";
import { type InputObject, nodeOf } from "./identity";
import { addRow, type Input, type InputRow } from "./input";
import { destinationOf, lockMoved } from "./move";

/** Turns `reorderIssue`'s arguments into an update of the row's position, and of the fields that say its group. */
export async function parseReorder(
  scope: WriteScope,
  locks: OrderLocks,
  entity: Entity,
  { to, ...key }: InputObject,
): Promise<Input> {
  const ordering = defined(
    orderingsOf(entity).find(({ hasGaps }) => hasGaps),
    "a position",
  );
  const { field, group } = ordering;
  const { side, value, at } = destinationOf(to, REORDERS);
  const isBeside = side === "before" || side === "after";
  if (!isBeside && value !== true) throw badInputAt(at, `${side} can only be true. Give another place.`);

  const beside = isBeside ? nodeOf(field.entity, value, at, "update") : undefined;
  const [moved, anchor] = await lockMoved(scope, locks, nodeOf(entity, key, undefined, "update"), beside);
  const rows: InputRow[] = [];
  const root = addRow(rows, moved.entity, isBeside ? at : undefined, { intent: "find", stored: moved.stored });
  root.action = "UPDATE";
  if (isBeside && moved === anchor) return { rows, roots: [root] };

  const tests = new ConditionTests();
  const parts = group.map((part) => {
    const [knowsOwn, knowsNew] = (isBeside ? [moved, anchor] : []).map((row) =>
      tests.test(row, readableWhere(scope, part)),
    );
    const [own, text] = [textAsRead(scope, tests, moved, part), textAsRead(scope, tests, anchor, part)];
    return { part, knowsOwn, knowsNew, own, text };
  });
  await scope.writer.run(tests.commands());
  for (const { part, knowsOwn, knowsNew, own, text } of parts) {
    if (!isBeside || part.name === entity.tenant?.name) continue;
    if (!knowsNew?.()) throw denied(scope, at, `No rule lets you read ${part.name} of this ${anchor.entity.name}.`);
    // Staying in a group needs no right to change its fields, unless that would reveal them.
    if (!knowsOwn?.() || !sameText(scope, part, text(), own())) root.values[part.name] = text();
  }

  const texts = parts.map(({ text }) => text());
  const placement = isBeside ? { side, row: anchor } : side;
  const { position, renumbering } = await findPosition(scope, ordering, texts, moved, placement);
  root.values[field.name] = String(position);
  root.details = { derived: [field] };
  return { rows, roots: [root], renumbering };
}
