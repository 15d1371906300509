// The last phase of a write sends its statements, with the checks of the result and the read of it behind them.

import { defined } from "../../../core/common/errors";
import { sameFields } from "../../../core/model/fields";
import { ALWAYS } from "../../plan/condition";
import type { Change, ChangeSet } from "../changes/change-set";
import { notFound } from "../changes/new-rows";
import { isRestore } from "../deleted/marks";
import { existenceChecks } from "../find/lookups";
import type { FoundRow } from "../find/find";
import { renumberingCommands } from "../numbering/placement";
import { type CellOf, storedCell, type WriteRow } from "../rows";
import type { WriteScope } from "../scope";
import { type Command, RELEASE, SAVEPOINT, type Text } from "../writer";
import { explainAt, interruptedError, lostRaceError, cancelledError } from "./errors";
import { type Schedule, schedule, type WriteStep } from "./order";
import { isPending, Pipeline, StepFailure } from "./pipeline";
import { updatePlan } from "./shapes";

/** Updates that keep their input order may each take a statement, so their number is bounded. */
const MAX_UPDATES_IN_ORDER = 1000;

/** Another request may have created a row between this one's lookup and its insert. The write's statements are undone. */
export class LostRace extends Error {
  /** `isCertain` is false if that row is not there now: it was deleted again, or the conflict is between this write's own rows. */
  constructor(readonly isCertain: boolean) {
    super("Another request created the same row first.");
  }
}

export interface ApplyOptions {
  /** The statements to run just before the first modification. */
  readonly before: readonly Command[];
  /** The rows whose keys `after` needs. */
  readonly keyedRows: readonly WriteRow[];
  /** Gives the statements to run after the last modification. */
  readonly after: (cellOf: CellOf) => readonly Command[];
  /**
   * - `keep`: sets a savepoint, and leaves it for the caller to roll back to or to release;
   * - `release`, `leave`: sets one if it is needed, and afterwards releases it or leaves it to the commit.
   */
  readonly savepoint: "keep" | "release" | "leave";
  /** Whether a conflict on a key that was looked for counts as a lost race even if no row has that key now. */
  readonly suspectsRace: boolean;
  /** Returns to the latest savepoint, and tells whether the write may still succeed. */
  readonly rollBack: () => Promise<boolean>;
}

export async function apply(
  scope: WriteScope,
  changeSet: ChangeSet,
  { steps, postponed }: Schedule,
  how: ApplyOptions,
): Promise<void> {
  const { renumbering } = changeSet;
  const only = steps.length === 1 && steps[0]?.rows.length === 1 ? steps[0].rows[0] : undefined;
  if (only?.state === "assumed") return applyAssumedUpdate(scope, only, how.after(storedCell));

  const needed = new Set(how.keyedRows.filter(({ state }) => state === "new"));
  for (const step of steps) {
    for (const row of step.rows) {
      if (step.kind === "link") needed.add(row);
      for (const link of row.links) if (link.target && isPending(row, link)) needed.add(link.target);
    }
  }
  const pipeline = new Pipeline(scope, needed, postponed, changeSet.changes.filter(isRestore));
  const { checked, enforced } = splitAssumed(scope, changeSet);
  // Finding the row that caused a failure takes a savepoint, unless there is only one row.
  const isSingleRow = (steps.length === 0 || (only !== undefined && !only.source.mayRace)) && enforced.length === 0;
  const hasSavepoint = !isSingleRow || how.savepoint === "keep";
  const start = renumbering ? renumberingCommands(renumbering) : [];
  const finish = async (): Promise<void> => {
    await pipeline.pushKeyed((cellOf) => [
      ...(hasSavepoint && how.savepoint === "release" ? [RELEASE] : []),
      ...how.after(cellOf),
    ]);
    await pipeline.flush();
  };

  try {
    pipeline.push([...checkLinks(scope, checked), ...how.before, ...(hasSavepoint ? [SAVEPOINT] : []), ...start]);
    for (const step of steps) await pipeline.add(step);
    await finish();
    return;
  } catch (error) {
    if (!(error instanceof StepFailure)) throw error;
    if (!hasSavepoint) throw explainAt(scope, error.refusal, defined(error.step.rows[0], "a row"));
    let isIntact = await how.rollBack();
    await scope.writer.run(checkLinks(scope, enforced));
    const race = await findRace(scope, error, how.suspectsRace);
    if (race) {
      await scope.writer.run([RELEASE]);
      throw isIntact ? race : lostRaceError();
    }
    pipeline.push(start);
    const ordered = withUpdatesInOrder(scope, steps, error);
    const rollBack = async (): Promise<void> => void (isIntact = await how.rollBack());
    await applyInPieces(scope, pipeline, ordered ?? steps, ordered ? undefined : error, rollBack);
    if (!isIntact) throw interruptedError();
  }
  await finish();
}

function checkLinks(scope: WriteScope, targets: readonly FoundRow[]): Command[] {
  return existenceChecks(scope, targets, (row) => {
    throw notFound(row);
  });
}

/** Where a foreign key does all that a check would, the target is looked for only once a statement has failed. */
function splitAssumed(
  scope: WriteScope,
  { assumed, changes }: ChangeSet,
): Record<"checked" | "enforced", readonly FoundRow[]> {
  if (assumed.length === 0) return { checked: assumed, enforced: assumed };
  const { access, writer } = scope;
  const seesAll = ({ entity, key }: WriteRow): boolean =>
    !entity.inheritance &&
    (!access.restricted ||
      (access.rows(entity, "READ") === ALWAYS &&
        !key?.fields.some((field) => access.member(field, "READ") !== ALWAYS)));
  const enforced = new Set<WriteRow>();
  for (const { action, links } of changes) {
    for (const { relation, target } of links) {
      if (action === "CREATE" && target?.state === "assumed" && writer.traits.enforcesLink(relation) && seesAll(target))
        enforced.add(target);
    }
  }
  return { checked: assumed.filter((row) => !enforced.has(row)), enforced: assumed.filter((row) => enforced.has(row)) };
}

async function findRace(
  scope: WriteScope,
  { step, refusal }: StepFailure,
  suspectsRace: boolean,
): Promise<LostRace | undefined> {
  const mayRace = step.rows.map(({ source }) => source).filter((row) => row.mayRace);
  const violation = mayRace[0] && scope.writer.explain(refusal, mayRace[0].entity);
  if (violation?.code !== "CONFLICT") return undefined;
  let missing = 0;
  await scope.writer.run(existenceChecks(scope, mayRace, () => missing++));
  const isOnKey = mayRace.some(({ key }) => key && sameFields(key.fields, violation.fields ?? []));
  return missing < mayRace.length || (suspectsRace && isOnKey) ? new LostRace(missing < mayRace.length) : undefined;
}

/** Updates of different shapes leave input order to share statements, which fails if they hand a unique value on. */
function withUpdatesInOrder(
  scope: WriteScope,
  steps: readonly WriteStep[],
  { step, refusal }: StepFailure,
): readonly WriteStep[] | undefined {
  const { action, entity } = defined(step.rows[0], "a row");
  if (action !== "UPDATE" || scope.writer.explain(refusal, entity)?.code !== "CONFLICT") return undefined;
  const updates = steps.filter(({ rows }) => rows[0]?.action === "UPDATE");
  if (updates.length < 2 || updates.reduce((sum, { rows }) => sum + rows.length, 0) > MAX_UPDATES_IN_ORDER)
    return undefined;
  const changes = steps.flatMap(({ kind, rows }) => (kind === "link" ? [] : rows));
  changes.sort((one, other) => one.source.index - other.source.index);
  return schedule(scope, changes, true).steps;
}

/**
 * Applies the steps again, with the one that failed cut into ever smaller pieces. That finds the failing row, for any
 * constraint or trigger. It succeeds if the rows only conflicted because the database took them out of their order.
 */
async function applyInPieces(
  scope: WriteScope,
  pipeline: Pipeline,
  steps: readonly WriteStep[],
  first: StepFailure | undefined,
  rollBack: () => Promise<void>,
): Promise<void> {
  let remaining = steps;
  const attempt = async (pieces: readonly WriteStep[]): Promise<StepFailure | undefined> => {
    try {
      pipeline.push([SAVEPOINT]);
      for (const piece of pieces) await pipeline.add(piece);
      pipeline.push([RELEASE]);
      await pipeline.flush();
      remaining = remaining.slice(pieces.length);
      return undefined;
    } catch (error) {
      if (!(error instanceof StepFailure)) throw error;
      await rollBack();
      pipeline.push([RELEASE]);
      return error;
    }
  };
  let failure = first ?? (await attempt(remaining));
  if (!failure) return;
  // This step holds a failing row, unless only the order of its rows fails.
  let suspect = failure.step;
  for (;;) {
    if (suspect.kind !== "combined" && suspect.rows.length > 1) {
      const middle = suspect.rows.length >> 1;
      const left: WriteStep = { ...suspect, rows: suspect.rows.slice(0, middle) };
      const right: WriteStep = { ...suspect, rows: suspect.rows.slice(middle) };
      const index = remaining.indexOf(suspect);
      remaining = remaining.toSpliced(index, 1, left, right);
      failure = await attempt(remaining.slice(0, index + 1));
      suspect = failure?.step ?? right;
    } else {
      if (failure) throw explainAt(scope, failure.refusal, failingRow(scope, failure));
      failure = await attempt(remaining);
      if (!failure) return;
      suspect = failure.step;
    }
  }
}

/** The rows of a combined step cannot be tried separately, so the failing row is guessed from the error. */
function failingRow({ writer }: WriteScope, { step: { rows }, refusal }: StepFailure): Change {
  const isNamed = ({ entity }: Change): boolean => writer.explain(refusal, entity)?.fields?.[0]?.entity === entity;
  return defined(rows.findLast(isNamed) ?? rows[0], "a row");
}

/** Updates a row that has not been looked up. Only if that writes nothing is the database asked why. */
async function applyAssumedUpdate(scope: WriteScope, row: Change, after: readonly Command[]): Promise<void> {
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
