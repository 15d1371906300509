// Applies a ChangeSet, and verifies the access rules and the trees on the rows as they are stored.

import type { PermissionChecks } from "../authorize/permissions";
import type { StoredLinks } from "../authorize/prior-state";
import { denied } from "../authorize/condition-tests";
import type { ChangeSet } from "../changes/change-set";
import { deletedTargetChecks, refuseGivenTimes } from "../deleted/checks";
import type { WriteScope } from "../scope";
import { cycleChecks, nodesToCheckForCycles } from "../trees/cycles";
import { needsWriting } from "../values/values";
import { RELEASE } from "../writer";
import { type ApplyOptions, apply } from "./apply";
import { interruptedError } from "./errors";
import { refuseUnsafeWrite } from "./no-rollback";
import { schedule } from "./order";

/** A default or a trigger has set other links than the rules were tested with, so the write has to be made again. */
class LinksChanged extends Error {
  constructor(readonly links: StoredLinks) {
    super("The database changed a link.");
  }
}

export async function applyAndVerify(
  scope: WriteScope,
  changeSet: ChangeSet,
  checks: PermissionChecks,
  how: Pick<ApplyOptions, "keyedRows" | "after" | "suspectsRace"> & { readonly savepoint: "leave" | "release" },
  storedLinks?: StoredLinks,
): Promise<void> {
  const { changes } = changeSet;
  refuseGivenTimes(changes);
  const scheduled = schedule(scope, changes.filter(needsWriting));
  const toCheck = nodesToCheckForCycles(scope, changes, scheduled.hasCycle);
  refuseUnsafeWrite(scope, changeSet, checks, toCheck.size > 0);
  const rules = checks.after(changes, storedLinks);
  const rollBack = rollingBack(scope);
  const verify = (): void => {
    const links = rules?.changedLinks();
    if (links) throw new LinksChanged(links);
    rules?.assert();
  };
  try {
    await apply(scope, changeSet, scheduled, {
      before: rules?.before ?? [],
      keyedRows: how.keyedRows.concat(...toCheck.values(), rules?.rows ?? []),
      after: (cellOf) => [
        ...deletedTargetChecks(scope, changes),
        ...(rules ? [...rules.after(cellOf), { onResult: verify }] : []),
        ...cycleChecks(toCheck, cellOf),
        ...how.after(cellOf),
      ],
      savepoint: rules?.readsLinks ? "keep" : how.savepoint,
      suspectsRace: how.suspectsRace,
      rollBack,
    });
    if (rules?.readsLinks && how.savepoint === "release") await scope.writer.run([RELEASE]);
  } catch (error) {
    if (!(error instanceof LinksChanged)) throw error;
    if (storedLinks)
      throw denied(scope, undefined, "The database sets other links each time, so no rule can be checked.");
    if (!(await rollBack())) throw interruptedError();
    await scope.writer.run([RELEASE]);
    for (const row of changes) if (row.action === "CREATE") row.stored = undefined;
    await applyAndVerify(scope, changeSet, checks, how, error.links);
  }
}

/**
 * Gives a function that returns to a savepoint set from now on. It tells whether the write may go on, which it may not
 * if code that runs beside it has had its own statements undone or refused.
 */
export function rollingBack({ writer, tracker, origin }: WriteScope): () => Promise<boolean> {
  const otherCodeRan = origin === "code" ? tracker.watchOtherCode() : undefined;
  return async () => {
    await writer.rollBackToSavepoint();
    return !otherCodeRan?.();
  };
}
