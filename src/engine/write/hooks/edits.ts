// What `beforeWrite` sees of a row, and what becomes of its edits.

import { isDeepStrictEqual } from "node:util";
import { isAssignable } from "../../../core/api/write/writable";
import { hasField } from "../../../core/model/fields";
import type { Field, Member } from "../../../core/model/model";
import { checkPassword } from "../../../core/values/password";
import type { Change } from "../changes/change-set";
import { primaryFields, referencedFields } from "../entity-info";
import { startingFields } from "../find/fields";
import { type Instance, instanceOf, readWholeRows } from "../instances";
import { detailsOf } from "../parse/input";
import { supplies, type WriteRow } from "../rows";
import type { HookChange, WriteScope } from "../scope";
import { toText } from "../texts";
import { currentText, foldExtras } from "../values/extras";
import { resolveLinks } from "../values/links";
import type { Command } from "../writer";

/** The row as it is to be, as far as that is known: without computed fields, or values that the database makes. */
export function proposedInstance(scope: WriteScope, row: Change): Instance {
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
export function checkStartingValues(changes: readonly Change[]): Command[] {
  const edited = changes.filter((row) => row.stored && startingFields(row).length > 0);
  return readWholeRows(edited, (row, now) => {
    const moved = startingFields(row).find(({ name }) => now[name] !== row.stored?.[name]);
    if (moved) throw misuse(row, moved.name, "The mutation is changing it too: write it in afterWrite.");
  });
}

/** Applies what `beforeWrite` changed in each row's `after`. */
export function applyHookEdits(
  scope: WriteScope,
  changes: readonly Change[],
  shown: ReadonlyMap<Change, HookChange>,
): void {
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
