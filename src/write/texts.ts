import { defined, EspalierError } from "../common/errors";
import { hasField } from "../model/fields";
import type { Field, OwnerRelation } from "../model/model";
import { claimIn, claimOf, parseClaim } from "../plan/claims";
import { holds, real, type Link, type Row, type Text } from "./graph";
import { badInputAt, inside, placed, spell, type Place } from "./place";
import type { RowKey, WriteScope } from "./scope";
import { isClaimed, primaryFields, shapeOf } from "./shape";

export function toText({ forms }: WriteScope, field: Field, value: unknown, at: Place): Text {
  try {
    return value === null || value === undefined ? null : forms.of(field).toText(value);
  } catch (error) {
    throw placed(error, inside(at, field.name));
  }
}

export function fromText({ forms }: WriteScope, field: Field, text: Text | undefined): unknown {
  return text === null || text === undefined ? null : forms.of(field).fromText(text);
}

/** Whether two texts, given or read, are of one value. */
export function sameText({ forms }: WriteScope, field: Field, one: Text | undefined, other: Text | undefined): boolean {
  if (one === other) return true;
  if (typeof one !== "string" || typeof other !== "string") return false;
  const form = forms.of(field);
  return form.toOperand(form.fromText(one)) === form.toOperand(form.fromText(other));
}

/** Gives the row a value, unless the input has given it another. */
export function assign(scope: WriteScope, row: Row, field: Field, text: Text, at: Place): void {
  const earlier = row.values.get(field.name);
  if (earlier === undefined) row.values.set(field.name, text);
  else if (!sameText(scope, field, earlier, text)) throw twoValues(row, field.name, at);
}

export function twoValues(row: Row, name: string, at: Place): EspalierError {
  const first = row.at && row.at !== at?.parent ? `, which ${spell(row.at)} names too` : "";
  return badInputAt(at, `There are two different values for ${name} of one ${row.entity.name}${first}. Give one.`);
}

/** The value that the viewer's token has for a `@default(claim:)` field. */
export function claimedText(scope: WriteScope, field: Field): string | undefined {
  const { viewer, forms } = scope;
  const claim = claimOf(field);
  if (!viewer || claim === undefined) return undefined;
  const value = claimIn(viewer.claims, claim) ?? (claim === "sub" ? viewer.id : undefined);
  if (value === undefined) return undefined;
  try {
    return forms.of(field).toText(parseClaim(forms.of(field), value));
  } catch (cause) {
    const message = `The token's claim "${claim}" is no value for ${field.entity.name}.${field.name}.`;
    throw new EspalierError("FORBIDDEN", message, { cause });
  }
}

/** The links that are being followed, since merged rows may refer to each other. */
const following = new Set<Link>();

/** The text that the row's field will have, or undefined while that is not known. */
export function textOf(scope: WriteScope, row: Row, field: Field): Text | undefined {
  const { entity, state, locator, values, links, stored } = real(row);
  const named =
    state === "stored" ? undefined : locator?.texts[locator.fields.findIndex(({ name }) => name === field.name)];
  const given = values.get(field.name);
  const own = state === "absent" && given !== undefined ? given : (named ?? given);
  if (own !== undefined) return own;
  let awaited = false;
  for (const link of shapeOf(entity).linkFields.has(field.name) ? links : []) {
    if (!(holds(link) || state === "sought") || !supplies(link, field)) continue;
    const text = linkText(scope, link, field);
    if (text !== undefined) return text;
    awaited = true;
  }
  if (awaited) return undefined;
  if (stored) return stored.get(field.name);
  return isClaimed(field) ? claimedText(scope, field) : undefined;
}

/** The text that the link gives to one of its fields, or undefined while that is not known. */
export function linkText(scope: WriteScope, link: Link, field: Field): Text | undefined {
  if (!link.target) return null;
  if (real(link.target).state === "sought" || following.has(link)) return undefined;
  const { fields, references } = link.relation;
  const reference = defined(references[fields.findIndex(({ name }) => name === field.name)], "a referenced field");
  following.add(link);
  try {
    // The rows that leave a collection hold the key that their target had, also if this write changes it.
    const had = holds(link) ? undefined : real(link.target).stored?.get(reference.name);
    const text = had ?? textOf(scope, link.target, reference);
    if (typeof text !== "string" || field.addedBy) return text;
    return toText(scope, field, fromText(scope, reference, text), link.at?.parent);
  } finally {
    following.delete(link);
  }
}

export function supplies({ relation, target }: Link, field: Field): boolean {
  return hasField(target ? relation.fields : clearedBy(relation), field);
}

/** The fields that unlinking sets to null: not those that a composite link shares, such as a tenant. */
export function clearedBy({ fields, entity, name }: OwnerRelation): readonly Field[] {
  const optional = fields.filter((field) => !field.required);
  const isShared = (field: Field): boolean =>
    entity.relations.some((other) => other.kind === "owner" && other.name !== name && hasField(other.fields, field));
  const own = optional.length > 1 ? optional.filter((field) => !isShared(field)) : optional;
  return own.length > 0 ? own : optional;
}

/** Whether the stored row has this link already. */
export function isLinked(scope: WriteScope, row: Row, link: Link): boolean {
  const { stored } = row;
  if (!stored || (link.target && real(link.target).state === "absent")) return false;
  const fields = link.target ? link.relation.fields : clearedBy(link.relation);
  return fields.every((field) => {
    const text = linkText(scope, link, field);
    return (text !== null || !link.target) && sameText(scope, field, stored.get(field.name), text);
  });
}

/** The primary key of a row that was found or written. */
export function keyOf(row: Row): RowKey {
  const { entity, stored } = real(row);
  return primaryFields(entity).map(({ name }) => defined(stored?.get(name), "a stored key"));
}

/** Tells rows apart in a map. No text holds a NUL. */
export function identity(texts: readonly (Text | undefined)[]): string {
  return texts.length === 1 ? (texts[0] ?? "\0") : texts.map((text) => text ?? "\0").join("\0\0");
}
