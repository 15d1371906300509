// The fifth phase of a write runs once the changes are allowed. It works out the values that the input left open,
// and which updates change anything.

import { groupBy } from "../../../core/common/util";
import { updatePlan, updateShape } from "../apply/shapes";
import type { Change } from "../changes/change-set";
import { dropRepeatedNulls } from "../deleted/cleared-links";
import { infoOf, fieldOf } from "../entity-info";
import { startingFields } from "../find/fields";
import { hasHooks, type WriteScope } from "../scope";
import { emptyTexts, hasTexts, type Texts } from "../texts";
import { atOrdinal, type Command } from "../writer";
import { fillDefaults } from "./defaults";
import { applyEdits } from "./edits";
import { foldExtras, keepGuardedExtras } from "./extras";
import { keyCommands } from "./keys";
import { linkByValues, resolveLinks } from "./links";
import { defined } from "../../../core/common/errors";
import { hashPassword } from "../../../core/values/password";

export async function completeValues(scope: WriteScope, changes: readonly Change[]): Promise<void> {
  fillDefaults(scope, changes);
  for (const row of changes) {
    if (row.details?.repeatedNulls) dropRepeatedNulls(row, row.details.repeatedNulls);
    if (!row.details?.edits && infoOf(row.entity).containers.size === 0) continue;
    const given = Object.assign(emptyTexts(), row.values);
    deriveValues(scope, row);
    if (row.action === "UPDATE" && startingFields(row).length > 0) row.recompute = recomputing(scope, row, given);
  }
  if (changes.some(({ details }) => details?.passwords)) await hashPasswords(scope, changes);
  if (scope.mode === "save") linkByValues(scope, changes);
  const hooked = scope.hooks.size > 0 && changes.some(({ entity }) => hasHooks(scope, entity, "beforeWrite"));
  const keys = keyCommands(scope, changes, hooked);
  if (keys.length > 0) await scope.writer.run(keys);
  for (const row of changes) resolveLinks(scope, row);
}

function deriveValues(scope: WriteScope, row: Change): void {
  applyEdits(scope, row);
  keepGuardedExtras(scope, row);
  foldExtras(scope, row);
}

function recomputing(scope: WriteScope, row: Change, given: Texts): Change["recompute"] {
  const fields = startingFields(row);
  const [start, derived] = [Object.assign(emptyTexts(), row.stored), Object.assign(emptyTexts(), row.values)];
  return (stored) => {
    // A value that a hook has replaced no longer depends on the stored one.
    const moved = fields.filter(({ name }) => stored[name] !== start[name] && row.values[name] === derived[name]);
    if (moved.length === 0) return;
    const again = { ...row, stored, values: Object.assign(emptyTexts(), given) };
    deriveValues(scope, again);
    for (const { name } of moved) {
      start[name] = stored[name];
      derived[name] = row.values[name] = again.values[name];
    }
  };
}

/** Asks which updates change a value, for the rows where that must be known before the write. */
export function comparisons(scope: WriteScope, changes: readonly Change[]): Command[] {
  const cares = ({ entity }: Change): boolean => infoOf(entity).hasVersionOrUpdatedAt || hasHooks(scope, entity);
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
    (effect === "forced" && infoOf(entity).hasVersionOrUpdatedAt)
  );
}

/** Few passwords are hashed at once, so that one request leaves threads of Node's pool for the others. */
const CONCURRENT_HASHES = 2;

export async function hashPasswords(scope: WriteScope, changes: readonly Change[]): Promise<void> {
  const waiting: { row: Change; name: string; password: string }[] = [];
  for (const row of changes) {
    const passwords = row.details?.passwords;
    if (!passwords) continue;
    for (const [name, password] of passwords) {
      // A row that the user's code loads and writes back whole keeps its password.
      if (scope.origin === "client" || password !== row.stored?.[name]) waiting.push({ row, name, password });
    }
    passwords.clear();
  }
  if (waiting.length === 0) return;
  scope.spend("passwords", waiting.length);
  const work = async (): Promise<void> => {
    for (let next = waiting.pop(); next; next = waiting.pop()) {
      const { row, name, password } = next;
      const { cost } = defined(fieldOf(row.entity, name)?.password, "a password field");
      row.values[name] = await hashPassword(password, cost);
    }
  };
  await Promise.all(Array.from({ length: CONCURRENT_HASHES }, work));
}
