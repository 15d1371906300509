// Once the changes are allowed, this works out the values that the input left open, and which updates change anything.

import { groupBy } from "../../../common/group-by";
import { updatePlan, updateShape } from "../apply/shapes";
import type { Change } from "../changes/change-set";
import { infoOf } from "../entity-info";
import { hasHooks } from "../hooks/registered";
import type { WriteScope } from "../scope";
import { hasTexts } from "../texts";
import { atOrdinal, type Command } from "../writer";
import { fillDefaults } from "./defaults";
import { applyEdits } from "./edits";
import { foldExtras, keepGuardedExtras } from "./extras";
import { keyCommands } from "./keys";
import { linkByValues, settleLinks } from "./links";
import { hashPasswords } from "./passwords";

export async function completeValues(scope: WriteScope, changes: readonly Change[]): Promise<void> {
  fillDefaults(scope, changes);
  for (const row of changes) {
    applyEdits(scope, row);
    keepGuardedExtras(scope, row);
    foldExtras(scope, row);
  }
  if (changes.some(({ details }) => details?.passwords)) await hashPasswords(scope, changes);
  if (scope.mode === "save") linkByValues(scope, changes);
  const hooked = scope.hooks.size > 0 && changes.some(({ entity }) => hasHooks(scope, entity, "beforeWrite"));
  const keys = keyCommands(scope, changes, hooked);
  if (keys.length > 0) await scope.writer.run(keys);
  for (const row of changes) settleLinks(scope, row);
}

/** Asks which updates change a value, for the rows where that must be known before the write. */
export function comparisons(scope: WriteScope, changes: readonly Change[]): Command[] {
  const cares = ({ entity }: Change): boolean => infoOf(entity).stamped || hasHooks(scope, entity);
  const holderCares = changes.some((row) => row.action === "UPDATE" && row.details?.collections && cares(row));
  if (!holderCares && scope.hooks.size === 0) return [];
  const matters = (row: Change): boolean => hasHooks(scope, row.entity) || (holderCares && row.holders.length > 0);
  const unknown = changes.filter((row) => row.effect === "unknown" && hasTexts(row.values) && matters(row));
  return [...groupBy(unknown, updateShape).values()].map((rows) => ({
    plan: { kind: "compare", update: updatePlan(rows) },
    onResult(result) {
      for (const [ordinal] of result.rows) atOrdinal(rows, ordinal).effect = Number(ordinal) > 0 ? "changed" : "none";
    },
  }));
}

/** A change to a collection that is made through a row is a change of that row, and so on upwards. */
export function touchHolders(changes: readonly Change[]): void {
  const pending = changes.filter((row) => row.holders.length > 0 && isChanged(row));
  for (let row = pending.pop(); row; row = pending.pop()) {
    for (const holder of row.holders) {
      if (holder.effect === "forced" || holder.action !== "UPDATE") continue;
      holder.effect = "forced";
      pending.push(holder);
    }
  }
}

export function isChanged({ effect }: Change): boolean {
  return effect === "changed" || effect === "forced";
}

/** Whether the row goes into a statement, which leaves it alone if its values prove the same. */
export function needsWriting({ action, effect, values, entity, links }: Change): boolean {
  if (action !== "UPDATE") return true;
  if (effect === "none") return false;
  return (
    hasTexts(values) ||
    links.some(({ target }) => target?.state === "new") ||
    (effect === "forced" && infoOf(entity).stamped)
  );
}
