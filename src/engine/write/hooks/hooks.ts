import { addTo } from "../../../core/common/group-by";
import type { Entity } from "../../../core/model/model";
import type { Change } from "../changes/change-set";
import { type Instance, instanceOfTexts, readWholeRows } from "../instances";
import type { CellOf } from "../rows";
import type { HookChange, WriteScope } from "../scope";
import type { Texts } from "../texts";
import { linkByValues } from "../values/links";
import { hashPasswords } from "../values/passwords";
import { isChanged } from "../values/values";
import type { Command } from "../writer";
import { applyHookEdits, checkStartingValues, proposedInstance } from "./edits";
import { hasHooks, type HookName, hookOwners } from "./registered";

/** Calls the user's hooks for one write: each once, with all the changes to its entity. */
export class Hooks {
  /** The changes whose entities have any hook. */
  readonly #rows: readonly Change[];
  readonly #before = new Map<Change, Instance>();
  readonly #after = new Map<Change, Texts>();

  constructor(
    private readonly scope: WriteScope,
    private readonly changes: readonly Change[],
  ) {
    this.#rows = scope.hooks.size === 0 ? [] : changes.filter(({ entity }) => hasHooks(scope, entity));
  }

  get isActive(): boolean {
    return this.#rows.length > 0;
  }

  has(hook: HookName): boolean {
    return this.#rows.some(({ entity }) => hasHooks(this.scope, entity, hook));
  }

  /** Reads all the fields of the locked rows. */
  readBefore(): Command[] {
    const locked = this.#rows.filter(({ state }) => state === "stored");
    return readWholeRows(locked, (row, texts) => (row.stored = texts));
  }

  async beforeWrite(): Promise<void> {
    const { scope, changes } = this;
    for (const row of this.#rows) {
      if (row.stored && isChanged(row)) this.#before.set(row, instanceOfTexts(scope, row.entity, row.stored));
    }
    const rows = this.#changed("beforeWrite");
    if (rows.length === 0) return;
    const shown = this.#show(rows, (row) => proposedInstance(scope, row));
    const sent = scope.tracker.statements;
    await this.#call("beforeWrite", shown);
    // A failure that a hook caught must fail the request, and not be undone later as if it were this write's.
    const mayHaveFailed = scope.tracker.statements > sent || changes.some(({ source }) => source.mayRace);
    await scope.writer.run([
      ...(mayHaveFailed ? [{ plan: { kind: "ping" } } as const] : []),
      ...checkStartingValues(changes),
    ]);
    applyHookEdits(scope, changes, shown);
    linkByValues(scope, changes);
    await hashPasswords(scope, changes);
  }

  /** The rows that `readAfter` may need the keys of. */
  get rowsToRead(): Change[] {
    return this.#changed("afterWrite", "afterCommit").filter(({ action }) => action !== "DELETE");
  }

  readAfter(cellOf: CellOf): Command[] {
    return readWholeRows(this.rowsToRead, (row, texts) => this.#after.set(row, texts), cellOf);
  }

  async afterWrite(): Promise<void> {
    const { scope } = this;
    const rows = this.#changed("afterWrite", "afterCommit");
    if (rows.length === 0) return;
    const shown = this.#show(rows, (row) => instanceOfTexts(scope, row.entity, this.#after.get(row) ?? row.stored));
    scope.tracker.afterCommit.push(...this.#calls("afterCommit", shown));
    if (this.has("afterWrite")) await this.#call("afterWrite", shown);
  }

  #changed(...hooks: HookName[]): Change[] {
    return this.#rows.filter((row) => isChanged(row) && hooks.some((hook) => hasHooks(this.scope, row.entity, hook)));
  }

  #show(rows: readonly Change[], afterOf: (row: Change) => Instance): Map<Change, HookChange> {
    const show = (row: Change): HookChange => ({
      action: row.action,
      before: this.#before.get(row) ?? null,
      after: row.action === "DELETE" ? null : afterOf(row),
    });
    return new Map(rows.map((row) => [row, show(row)]));
  }

  #calls(hook: HookName, shown: ReadonlyMap<Change, HookChange>): (() => unknown)[] {
    const { hooks, context } = this.scope;
    const byOwner = new Map<Entity, HookChange[]>();
    for (const [row, change] of shown) for (const owner of hookOwners(row.entity)) addTo(byOwner, owner, change);
    return [...byOwner].flatMap(([{ name }, own]) =>
      (hooks.get(name) ?? []).filter((one) => hook in one).map((one) => () => one[hook]?.(own, context())),
    );
  }

  #call(hook: HookName, shown: ReadonlyMap<Change, HookChange>): Promise<void> {
    const { scope } = this;
    return scope.tracker.runHooks(scope.origin, async () => {
      for (const call of this.#calls(hook, shown)) await call();
    });
  }
}
