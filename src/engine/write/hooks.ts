import { addTo } from "../../core/common/util";
import type { Entity, Field, Member } from "../../core/model/model";
import { traceHook } from "../request/tracing";
import type { Change } from "./changes/change-set";
import { type Instance, instanceOfTexts, readWholeRows, instanceOf } from "./instances";
import { type CellOf, supplies, type WriteRow } from "./rows";
import { type HookChange, type WriteScope, hasHooks, type HookName, hookOwners } from "./scope";
import { type Texts, toText } from "./texts";
import { linkByValues, resolveLinks } from "./values/links";
import { hashPasswords, isChanged } from "./values/values";
import type { Command } from "./writer";
import { isDeepStrictEqual } from "node:util";
import { isAssignable } from "../../core/api/writable";
import { hasField } from "../../core/model/fields";
import { checkPassword } from "../../core/values/password";
import { primaryFields, referencedFields } from "./entity-info";
import { startingFields } from "./find/fields";
import { detailsOf } from "./parse/input";
import { currentText, foldExtras } from "./values/extras";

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
    // Hooks have seen the delete of a row that is purged.
    const isHooked = ({ entity, details }: Change) => hasHooks(scope, entity) && details?.deleted !== "purge";
    this.#rows = scope.hooks.size === 0 ? [] : changes.filter(isHooked);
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
    try {
      applyHookEdits(scope, changes, shown);
    } catch (error) {
      scope.tracker.hookErrors.set(error, "A value from a beforeWrite hook");
      throw error;
    }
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
      action: row.details?.deleted ? "CREATE" : row.action,
      before: row.details?.deleted ? null : (this.#before.get(row) ?? null),
      after: row.action === "DELETE" ? null : afterOf(row),
    });
    return new Map(rows.map((row) => [row, show(row)]));
  }

  #calls(hook: HookName, shown: ReadonlyMap<Change, HookChange>): (() => unknown)[] {
    const { hooks, context } = this.scope;
    const byOwner = new Map<Entity, HookChange[]>();
    for (const [row, change] of shown) for (const owner of hookOwners(row.entity)) addTo(byOwner, owner, change);
    return [...byOwner].flatMap(([{ name }, own]) =>
      (hooks.get(name) ?? [])
        .filter((one) => hook in one)
        .map((one) => () => traceHook(name, hook, own.length, () => one[hook]?.(own, context()))),
    );
  }

  #call(hook: HookName, shown: ReadonlyMap<Change, HookChange>): Promise<void> {
    const { scope } = this;
    return scope.tracker.runHooks(scope.origin, async () => {
      try {
        for (const call of this.#calls(hook, shown)) await call();
      } catch (error) {
        scope.tracker.hookErrors.set(error, `${hook === "afterWrite" ? "An" : "A"} ${hook} hook`);
        throw error;
      }
    });
  }
}

/** The row as it is to be, as far as that is known: without computed fields, or values that the database makes. */
function proposedInstance(scope: WriteScope, row: Change): Instance {
  return instanceOf(scope, row.entity, (field) => {
    const { source } = field;
    if (source.kind !== "column" || source.generated) return undefined;
    const text = currentText(row, field);
    if (text !== undefined || row.stored) return text;
    const isOpen = field.required || field.default || field.role || row.links.some((link) => supplies(link, field));
    return isOpen ? undefined : null;
  });
}

/**
 * A sum, or a JSON field with a key set, was worked out from the locked row before the hooks ran. Writing it would
 * lose what they have written to that field themselves.
 */
function checkStartingValues(changes: readonly Change[]): Command[] {
  const edited = changes.filter((row) => row.stored && startingFields(row).length > 0);
  return readWholeRows(edited, (row, now) => {
    const moved = startingFields(row).find(({ name }) => now[name] !== row.stored?.[name]);
    if (moved) throw misuse(row, moved.name, "The mutation is changing it too: write it in afterWrite.");
  });
}

/** Applies what `beforeWrite` changed in each row's `after`. */
function applyHookEdits(scope: WriteScope, changes: readonly Change[], shown: ReadonlyMap<Change, HookChange>): void {
  const rekeyed = new Set<WriteRow | null>();
  for (const [row, { after }] of shown) {
    if (!after) continue;
    const proposed = proposedInstance(scope, row);
    const differs = ({ name, retired }: Member) =>
      !retired && !isDeepStrictEqual(peek(after, name), peek(proposed, name));
    const relation = row.entity.relations.find(differs);
    if (relation) throw misuse(row, relation.name, "Set the fields that hold the link, or write through ctx.");
    const edited = row.entity.fields.filter(differs);
    for (const field of edited) applyHookEdit(scope, row, field, after[field.name]);
    foldExtras(scope, row);
    if (edited.some((field) => referencedFields(scope.model, row.entity).includes(field))) rekeyed.add(row);
  }
  for (const row of rekeyed.size > 0 ? changes : []) {
    const outdated = row.links.filter(({ target }) => rekeyed.has(target));
    for (const { name } of outdated.flatMap(({ relation }) => relation.fields)) row.values[name] = undefined;
    if (outdated.length > 0) resolveLinks(scope, row);
  }
}

/** Reading a property throws if its stored value could not be converted. */
function peek(instance: Instance, name: string): unknown {
  try {
    return instance[name];
  } catch {
    return undefined;
  }
}

function applyHookEdit(scope: WriteScope, row: Change, field: Field, value: unknown): void {
  const { name } = field;
  if (!isAssignable(field)) throw misuse(row, name, "It cannot be written.");
  if (row.stored && hasField(primaryFields(row.entity), field)) throw misuse(row, name, "A primary key never changes.");
  row.links = row.links.filter((link) => !supplies(link, field));
  if (value === undefined) row.values[name] = undefined;
  else if (field.password && value !== null) (detailsOf(row).passwords ??= new Map()).set(name, checkPassword(value));
  else row.values[name] = toText(scope, field, value, row.at);
}

function misuse({ entity }: Change, name: string, hint: string): Error {
  return new Error(`A beforeWrite hook changed ${entity.name}.${name}. ${hint}`);
}
