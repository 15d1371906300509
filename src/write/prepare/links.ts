import type { EspalierError } from "../../common/errors";
import { hasField } from "../../model/fields";
import { holds, real, type Link, type Row } from "../graph";
import { badInputAt } from "../place";
import type { WriteScope } from "../scope";
import { primaryFields } from "../shape";
import { assign, clearedBy, isLinked, linkText, sameText, twoValues } from "../texts";
import { keyChanges } from "./stored";

/** Puts what the row's links mean into its values. It is false while a target's key is PostgreSQL's to make. */
export function settleLinks(scope: WriteScope, row: Row): boolean {
  let settled = true;
  for (const link of row.links) if (holds(link) && !settleLink(scope, row, link)) settled = false;
  return settled;
}

function settleLink(scope: WriteScope, row: Row, link: Link): boolean {
  const { relation, target, at } = link;
  const stays = isLinked(scope, row, link);
  let settled = true;
  for (const field of target ? relation.fields : clearedBy(relation)) {
    const text = linkText(scope, link, field);
    if (text === null && target) throw unlinkable(link, target);
    const inKey = row.stored !== undefined && hasField(primaryFields(row.entity), field);
    if (inKey && !sameText(scope, field, text, row.stored?.get(field.name))) throw keyChanges(row, field, at);
    if (text === undefined) settled = false;
    if (text !== undefined && !stays && !inKey) assign(scope, row, field, text, at);
    else if (row.values.has(field.name) && !sameText(scope, field, text, row.values.get(field.name)))
      throw twoValues(row, field.name, at);
  }
  if ((stays || !settled) && row.links.some((other) => isRival(scope, row, link, other)))
    throw twoValues(row, relation.name, at);
  if (row.stored && !stays) row.changed = true;
  return settled;
}

/** Links that put no values in cannot clash by their values. */
function isRival(scope: WriteScope, row: Row, link: Link, other: Link): boolean {
  if (other === link || !holds(other) || other.relation.name !== link.relation.name) return false;
  if (isLinked(scope, row, link)) return !isLinked(scope, row, other);
  return (other.target && real(other.target)) !== (link.target && real(link.target));
}

function unlinkable({ relation, at }: Link, target: Row): EspalierError {
  const keys = relation.references.map(({ name }) => name).join(" and ");
  return badInputAt(at, `This ${real(target).entity.name} has no ${keys} to be linked by. Give it one.`);
}
