import type { Change } from "../changes/change-set";
import { notFound } from "../changes/new-rows";
import type { WriteScope } from "../scope";
import type { Command, Text } from "../writer";
import { cancelledError, explainAt } from "./errors";
import { updatePlan } from "./shapes";

/** Updates a row that has not been looked up. Only if that writes nothing is the database asked why. */
export async function applyAssumedUpdate(scope: WriteScope, row: Change, after: readonly Command[]): Promise<void> {
  const plan = updatePlan([row]);
  const outcome: { count: number; ordinal?: Text } = { count: 0 };
  const onRefusal = (error: Error) => explainAt(scope, error, row);
  const update: Command = { plan, onResult: ({ count }) => (outcome.count = count), onRefusal };
  await scope.writer.run([update, ...after]);
  if (outcome.count > 0) return;

  const compare = { kind: "compare", update: plan, lock: true } as const;
  await scope.writer.run([
    { plan: compare, onResult: ({ rows }) => (outcome.ordinal = rows[0]?.[0]), onRefusal },
    ...after,
  ]);
  if (outcome.ordinal === undefined) throw notFound(row.source);
  if (Number(outcome.ordinal) < 0) return;

  // Another request has changed the row since, or a trigger cancelled the update. Under the lock it can only be that.
  await scope.writer.run([update, ...after]);
  if (outcome.count === 0) throw cancelledError([row], "updated");
}
