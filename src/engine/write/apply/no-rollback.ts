// Some tables cannot roll back, such as MyISAM's. A request is all or nothing there only if it writes a single row, and
// if nothing is left that could refuse that row once it is written.

import { EspalierError } from "../../../core/common/errors";
import type { Entity } from "../../../core/model/model";
import { ALWAYS } from "../../plan/condition";
import { neverIfForbidden } from "../../plan/expressions";
import type { PermissionChecks } from "../authorize/permissions";
import type { Change, ChangeSet } from "../changes/change-set";
import { hasHooks, type WriteScope } from "../scope";
import { needsWriting } from "../values/values";

export function cannotRollBack({ name, transactional }: Entity, reason: string): EspalierError {
  const rule = transactional
    ? "Convert it to InnoDB, or allow writes of single rows with @entity(transactional: false)."
    : `${reason} Send one generated mutation that writes one row, or convert the table to InnoDB.`;
  return new EspalierError("FORBIDDEN", `The table of ${name} cannot roll back, so nothing was written to it. ${rule}`);
}

/** Refuses a write to such a table that could fail halfway. `checksCycles` is whether a tree is checked afterwards. */
export function refuseUnsafeWrite(
  scope: WriteScope,
  changeSet: ChangeSet,
  checks: PermissionChecks,
  checksCycles: boolean,
): void {
  const { changes, renumbering } = changeSet;
  const isIrreversible = ({ entity }: { entity: Entity }): boolean => !scope.writer.traits.isTransactional(entity);
  const row = changes.find((change) => isIrreversible(change) && (needsWriting(change) || renumbering));
  if (!row) return;
  scope.recording?.dependsOnValues();
  const reason =
    changes.filter(needsWriting).length > 1 || renumbering
      ? "This write changes several rows."
      : whyUnsafe(scope, row, checks, checksCycles);
  if (reason !== undefined || row.entity.transactional) throw cannotRollBack(row.entity, reason ?? "");
}

function whyUnsafe(
  scope: WriteScope,
  { entity, action }: Change,
  checks: PermissionChecks,
  checksCycles: boolean,
): string | undefined {
  const { access, tracker } = scope;
  if (!scope.isWholeRequest?.()) return "This request does more than this one write.";
  if (tracker.hasCodeWritten) return "A hook has written other rows.";
  if (hasHooks(scope, entity, "afterWrite")) return "An afterWrite hook could refuse the row too late.";
  if (checksCycles) return "A cycle in the tree would be found too late.";
  const isReadable = action === "DELETE" || neverIfForbidden(() => access.rows(entity, "READ")) === ALWAYS;
  return checks.testsResult || !isReadable ? "An access rule could refuse the row too late." : undefined;
}
