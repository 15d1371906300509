// The one write path. Generated mutations, `ctx.create` and the like, `manager.save`, `manager.remove` and `import` all
// come through here, and differ only in how they parse their input and read their result:
//
//   parse → find and lock → ChangeSet → authorize → values → beforeWrite → tenants and numbers → apply →
//   verify → afterWrite → result

import { LostRace } from "./apply/apply";
import { lostRaceError } from "./apply/errors";
import { applyAndVerify, rollingBack } from "./apply/verify";
import { authorize, checkVersion } from "./authorize/authorize";
import type { PermissionChecks } from "./authorize/permissions";
import { buildChangeSet, type Change, type ChangeSet } from "./changes/change-set";
import { infoOf, primaryFields } from "./entity-info";
import { findRows, type FoundRows } from "./find/find";
import { Hooks } from "./hooks";
import { BulkBatches } from "./parse/bulk-batches";
import type { Input } from "./parse/input";
import { type CellOf, storedCell, type WriteRow } from "./rows";
import type { WriteScope } from "./scope";
import { emptyTexts } from "./texts";
import { OrderLocks } from "./locks";
import { fillPositions } from "./numbering/positions";
import { type CounterChanges, fillSequences } from "./numbering/sequences";
import { enforceTenants } from "./tenants/enforce";
import { usesTenants } from "./tenants/tenant-of";
import { comparisons, completeValues, needsWriting, touchHolders } from "./values/values";
import { type Command, RELEASE, SAVEPOINT, type Writer } from "./writer";
import type { MutationRole } from "../../core/api/roles";
import type { Entity, Key } from "../../core/model/model";
import { parseList, parseMutation } from "./parse/mutation";
import type { InputObject } from "./parse/identity";

export interface WriteRequest<T> {
  /** Parses the input. It is called again for each attempt. */
  parse(scope: WriteScope, locks: OrderLocks): Input | Promise<Input>;
  /** Makes the reader of the result, for each attempt, from the rows that `parse` gave as roots. */
  result(roots: readonly WriteRow[]): ResultReader<T>;
  /** The result shows the rows as they were before the write, as that of a delete does. */
  readonly readsFirst?: boolean;
  /** Whether few enough other writes follow in the transaction that savepoints can be left for its end. */
  readonly leavesSavepoint?: boolean;
}

export interface ResultReader<T> {
  /** Whether it needs the keys of the roots. Without them, a role may insert rows that it cannot select. */
  readonly needsKeys: boolean;
  /** Statements that read the roots. They go in the same round trip as the write if no hook can come between. */
  commands?(cellOf: CellOf): readonly Command[];
  finish(): T | Promise<T>;
}

/** Each lost race means that another request succeeded, so only constant contention for the same keys reaches this. */
const MAX_ATTEMPTS = 50;
/** A conflict that recurs this often without a stored row is between the write's own rows, as under a case-insensitive key. */
const MAX_UNCONFIRMED_RACES = 8;

/** Runs a write, and retries it whenever another request is first to create one of its rows. */
export function write<T>(scope: WriteScope, request: WriteRequest<T>): Promise<T> {
  const { origin, tracker } = scope;
  if (origin === "code") return tracker.enqueue(() => attempts(scope, request));
  // An earlier resolver may have left a write running.
  return tracker.isWriting ? tracker.settled().then(() => attempts(scope, request)) : attempts(scope, request);
}

async function attempts<T>(scope: WriteScope, request: WriteRequest<T>): Promise<T> {
  const counted = { writeRows: 0, passwords: 0 };
  for (let count = 1, unconfirmed = 0; ; count++) {
    const attempt = await prepare(attemptScope(scope, counted), new OrderLocks(scope), request);
    try {
      return await execute(attempt, unconfirmed < MAX_UNCONFIRMED_RACES);
    } catch (error) {
      if (error instanceof LostRace && count < MAX_ATTEMPTS) {
        if (!error.isCertain) unconfirmed++;
        continue;
      }
      const failure = error instanceof LostRace ? lostRaceError() : error;
      // Even if a hook catches this, it ends the transaction, and so comes back as the error of a later statement.
      if (scope.origin === "code" && scope.mode !== "import")
        scope.tracker.hookErrors.set(failure, "A write in a hook");
      if (scope.origin === "code") scope.abort(failure instanceof Error ? failure : new Error(String(failure)));
      throw failure;
    }
  }
}

/** A write that has been checked as far as it can be without changing anything or running the user's code. */
interface Attempt<T> {
  readonly scope: WriteScope;
  readonly request: WriteRequest<T>;
  readonly locks: OrderLocks;
  readonly changeSet: ChangeSet;
  readonly checks: PermissionChecks;
  readonly hooks: Hooks;
  readonly reader: ResultReader<T>;
  /** The result, if it was read first. */
  readonly read?: { readonly result: T };
}

async function prepare<T>(scope: WriteScope, locks: OrderLocks, request: WriteRequest<T>): Promise<Attempt<T>> {
  const changeSet = buildChangeSet(scope, await parseAndFind(scope, locks, request));
  const { changes, roots, renumbering } = changeSet;
  const checks = await authorize(scope, changeSet);
  await completeValues(scope, changes);

  const hooks = new Hooks(scope, changes);
  const reader = request.result(roots);
  const early = request.readsFirst ? (reader.commands?.(storedCell) ?? []) : [];
  const reads = [...comparisons(scope, changes), ...hooks.readBefore(), ...early];
  if (reads.length > 0) await scope.writer.run(reads);
  touchHolders(changes);
  for (const change of changes) if (change.details?.versionOnlyIfChanged && needsWriting(change)) checkVersion(change);
  scope.spend("writeRows", changes.filter(needsWriting).length + (renumbering?.passes.at(-1)?.length ?? 0));
  const read = request.readsFirst ? { result: await reader.finish() } : undefined;
  return { scope, request, locks, changeSet, checks, hooks, reader, read };
}

async function parseAndFind<T>(scope: WriteScope, locks: OrderLocks, request: WriteRequest<T>): Promise<FoundRows> {
  const input = await request.parse(scope, locks);
  await locks.beforeRows(input.rows);
  return findRows(scope, input);
}

/** Runs the hooks and writes. If it fails other than by `LostRace`, part of it may be written. */
async function execute<T>(attempt: Attempt<T>, suspectsRace: boolean): Promise<T> {
  const { scope, request, locks, changeSet, checks, hooks, reader, read } = attempt;
  const { writer, tracker } = scope;
  const { changes, roots } = changeSet;
  const hooked = hooks.has("beforeWrite");
  // What the hooks write has to be undone if the write then loses a race.
  const undoesHooks = hooked && changes.some(({ source }) => source.mayRace);
  const withdrawAfterCommit = tracker.markAfterCommit();
  const rollBack = rollingBack(scope);
  // The result has to show what `afterWrite` writes.
  const readsLater = hooks.has("afterWrite");
  const resultCommands = (cellOf: CellOf) => (read ? undefined : reader.commands?.(cellOf)) ?? [];

  if (undoesHooks) await writer.run([SAVEPOINT]);
  try {
    if (hooks.isActive) await hooks.beforeWrite();
    if (usesTenants(scope)) await enforceTenants(scope, changes);
    const ordered = changes.filter(({ entity, action }) => action !== "DELETE" && infoOf(entity).needsLock);
    const counters = ordered.length > 0 ? await lockAndNumber(scope, locks, ordered) : undefined;
    await applyAndVerify(scope, changeSet, checks, {
      keyedRows: (reader.needsKeys && !read ? roots : []).concat(hooks.rowsToRead, counters?.keyedRows ?? []),
      after: (cellOf) => [
        ...(counters?.commands(cellOf) ?? []),
        ...hooks.readAfter(cellOf),
        ...(readsLater ? [] : resultCommands(cellOf)),
      ],
      // A savepoint that is left would hide the one around the hooks.
      savepoint: request.leavesSavepoint && !undoesHooks ? "leave" : "release",
      suspectsRace,
    });
  } catch (error) {
    if (!(error instanceof LostRace) || !undoesHooks) throw error;
    if (!(await rollBack())) throw lostRaceError();
    await writer.run([RELEASE]);
    withdrawAfterCommit();
    throw error;
  }
  if (undoesHooks) await writer.run([RELEASE]);

  scope.wrote();
  if (hooks.isActive) await hooks.afterWrite();
  if (readsLater) await writer.run(resultCommands(storedCell));
  return read ? read.result : reader.finish();
}

async function lockAndNumber(scope: WriteScope, locks: OrderLocks, rows: readonly Change[]): Promise<CounterChanges> {
  await locks.forChanges(rows);
  await fillPositions(scope, rows);
  return fillSequences(scope, rows);
}

/** Gives the scope for one attempt, which counts against the limits only what exceeds the earlier attempts. */
function attemptScope(scope: WriteScope, counted: Record<"writeRows" | "passwords", number>): WriteScope {
  const used = { writeRows: 0, passwords: 0 };
  const spend: WriteScope["spend"] = (limit, count) => {
    used[limit] += count;
    if (used[limit] > counted[limit]) scope.spend(limit, used[limit] - counted[limit]);
    counted[limit] = Math.max(counted[limit], used[limit]);
  };
  return { ...scope, spend };
}

/** Runs a generated mutation. `result` gets a row for each input or match, and reads them after writing or before deleting. */
export function runMutation<T>(
  scope: WriteScope,
  role: MutationRole,
  args: InputObject,
  result: WriteRequest<T>["result"],
): Promise<T> {
  if (role.many && role.action === "update") return runBulkUpdate(scope, role, args, result);
  return write(scope, {
    parse: (attempt, locks) => parseMutation(attempt, locks, role, args),
    result,
    readsFirst: role.action === "delete" || role.action === "purge",
    leavesSavepoint: scope.origin === "client",
  });
}

/** Runs a bulk update as one write, or as one for each batch of large rows. Only the keys outlast a batch. */
async function runBulkUpdate<T>(
  scope: WriteScope,
  role: MutationRole,
  args: InputObject,
  result: WriteRequest<T>["result"],
): Promise<T> {
  const batches = new BulkBatches();
  const written: WriteRow[] = [];
  const keepKeys = (roots: readonly WriteRow[]) => ({
    needsKeys: false,
    finish() {
      for (const root of roots) written.push(keyOnly(root));
      return undefined;
    },
  });
  do {
    const giveBack = scope.memory?.mark();
    const outcome = await write<T | undefined>(scope, {
      parse: (attempt, locks) => parseMutation(attempt, locks, role, args, batches),
      result: (roots) => (batches.isSplit ? keepKeys(roots) : result(roots)),
      get leavesSavepoint() {
        return scope.origin === "client" && !batches.isSplit;
      },
    });
    if (!batches.isSplit) return outcome as T;
    giveBack?.();
  } while (batches.advance());
  const reader = result(written);
  await scope.writer.run(reader.commands?.(storedCell) ?? []);
  return reader.finish();
}

function keyOnly({ entity, stored }: WriteRow): WriteRow {
  const key = emptyTexts();
  for (const { name } of primaryFields(entity)) key[name] = stored?.[name];
  return { entity, at: undefined, state: "stored", key: undefined, values: emptyTexts(), stored: key, links: [] };
}

/**
 * Creates one batch of a file's rows, or upserts them by `match`. Errors point at `["inputs", index, ...]`. It writes
 * nothing before `previous`, the write of the batch before, has succeeded.
 */
export function importRows(
  scope: WriteScope,
  entity: Entity,
  inputs: readonly unknown[],
  match: Key | undefined,
  previous: Promise<void>,
): Promise<void> {
  const request: WriteRequest<void> = {
    parse: (attempt) => parseList(attempt, entity, { inputs }, match, "create"),
    result: () => ({ needsKeys: false, finish: () => undefined }),
  };
  // A dry run keeps the highest keys of the earlier batches outside the database.
  if (scope.hooks.size > 0 || scope.givenKeys) return previous.then(() => write(scope, request));
  // Only its statements wait, so it is prepared while the database works on that batch. Without hooks nothing can catch
  // its error, and to abort would hide an error of that batch.
  return attempts({ ...scope, writer: writerAfter(previous, scope.writer), abort: () => undefined }, request);
}

function writerAfter(previous: Promise<void>, writer: Writer): Writer {
  return {
    traits: writer.traits,
    maxPassedKeys: writer.maxPassedKeys,
    run: (commands) => previous.then(() => writer.run(commands)),
    match: (selection, limit) => previous.then(() => writer.match(selection, limit)),
    mayCancelUpdates: (entity) => previous.then(() => writer.mayCancelUpdates(entity)),
    rollBackToSavepoint: () => previous.then(() => writer.rollBackToSavepoint()),
    explain: (error, entity) => writer.explain(error, entity),
  };
}
