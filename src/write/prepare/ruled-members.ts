import type { EspalierError } from "../../common/errors";
import type { Field, Member } from "../../model/model";
import { holds, type Link, type Row } from "../graph";
import { errorAt, inside, type Place } from "../place";
import type { WriteScope } from "../scope";
import { isClaimed, shapeOf } from "../shape";
import { claimedText, isLinked, sameText, supplies, textOf } from "../texts";

export function denied({ viewer }: WriteScope, at: Place, message: string): EspalierError {
  return viewer ? errorAt(at, "FORBIDDEN", message) : errorAt(at, "UNAUTHENTICATED", `${message} Sign in first.`);
}

/** All that the row's own input gives, and those that its place in the input changes. */
export function changedLinks(scope: WriteScope, row: Row): Link[] {
  return row.links.filter((link) => link.kind === "given" || (holds(link) && !isLinked(scope, row, link)));
}

/** The members with rules of their own that the input writes. */
export function ruledMembers(scope: WriteScope, row: Row): Member[] {
  const { members, owners } = shapeOf(row.entity);
  const { edits = [], passwords, collections = [], named = [] } = row.more ?? {};
  const relations = [
    ...changedLinks(scope, row).map((link) => link.relation),
    ...owners.filter(({ fields }) => fields.some((field) => row.values.has(field.name) && !isClaimed(field))),
  ];
  const others = [...relations, ...relations.flatMap(({ fields }) => fields), ...named];
  const names = new Set([
    ...row.values.keys(),
    ...(passwords?.keys() ?? []),
    ...edits.map(({ field }) => field.name),
    ...collections.map(({ relation }) => relation.name),
    ...others.map(({ name }) => name),
  ]);
  return [...names].flatMap((name) => {
    const member = members.get(name);
    if (member?.kind === "field" && isClaimed(member) && !overridesClaim(scope, row, member)) return [];
    return member && hasRules(member) ? member : [];
  });
}

/** An `@extra` field without rules has those of the JSON field that holds it. */
function hasRules(member: Member): boolean {
  if (member.allow.length > 0) return true;
  return member.kind === "field" && member.source.kind === "extra" && hasRules(member.source.in);
}

/** Whether the input supplies what would come from the token; refused unless the field has a rule of its own. */
function overridesClaim(scope: WriteScope, row: Row, field: Field): boolean {
  const text = textOf(scope, row, field);
  const expected = row.stored ? row.stored.get(field.name) : claimedText(scope, field);
  if (!isSpeltOut(row, field) && text !== undefined && sameText(scope, field, text, expected)) return false;
  if (field.allow.length > 0) return true;
  const message = `${row.entity.name}.${field.name} comes from the token. Leave it out.`;
  throw denied(scope, inside(row.at, field.name), message);
}

/** As a value to write, and not just as a part of the row's key or of a composite link. */
function isSpeltOut({ values, locator, links, more }: Row, field: Field): boolean {
  const others = [...(more?.named ?? []), ...(more?.edits?.map((edit) => edit.field) ?? [])];
  return (
    (values.has(field.name) && !locator?.fields.includes(field)) ||
    others.some(({ name }) => name === field.name) ||
    links.some((link) => link.kind === "given" && link.relation.fields.every(isClaimed) && supplies(link, field))
  );
}
