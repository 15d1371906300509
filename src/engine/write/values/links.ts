// Turns links into the values of the fields that hold them, and the other way round.

import type { EspalierError } from "../../../core/common/errors";
import { getOrCreate } from "../../../core/common/util";
import { hasField } from "../../../core/model/fields";
import type { Field, OwnerRelation } from "../../../core/model/model";
import type { Change } from "../changes/change-set";
import { clearedBy, infoOf, primaryFields, sameLink } from "../entity-info";
import { badInputAt } from "../paths";
import {
  assign,
  isLinked,
  keyChangeError,
  linkText,
  referenceOf,
  type RowLink,
  textOf,
  conflictingValuesError,
  type WriteRow,
} from "../rows";
import type { WriteScope } from "../scope";
import { joinKey, sameText } from "../texts";
import { baseOf } from "../../../core/model/inheritance";

/** Puts what the row's links mean into its values, except for keys that the database has yet to make. */
export function resolveLinks(scope: WriteScope, row: Change): void {
  for (const link of row.links) {
    const stays = isLinked(scope, row, link);
    resolveLink(scope, row, link, stays);
    if (row.action !== "UPDATE" || row.effect === "forced") continue;
    // A link that the viewer may not read counts as changed, or the row's version would reveal what it was.
    if (!stays || link.differs) row.effect = stays ? "forced" : "changed";
  }
}

function resolveLink(scope: WriteScope, row: Change, link: RowLink, stays: boolean): void {
  const { relation, target, at } = link;
  let pending = false;
  for (const field of target ? relation.fields : clearedBy(relation)) {
    const text = linkText(scope, link, field);
    if (text === null && target) throw unlinkable(link, target);
    const inKey = row.stored !== undefined && hasField(primaryFields(row.entity), field);
    if (inKey && !sameText(scope, field, text, row.stored?.[field.name])) throw keyChangeError(row, field, at);
    if (text === undefined) pending = true;
    const given = row.values[field.name];
    if (given !== undefined && wasFoundBy(scope, link, field)) continue;
    if (text !== undefined && !stays && !inKey) assign(scope, row, field, text, at);
    else if (given !== undefined && !sameText(scope, field, text, given))
      throw conflictingValuesError(row, field.name, at);
  }
  // Links that put no values in cannot conflict by their values.
  const conflicts = (other: RowLink): boolean =>
    other !== link &&
    other.relation.name === relation.name &&
    (stays ? !isLinked(scope, row, other) : other.target !== target);
  if ((stays || pending) && row.links.length > 1 && row.links.some(conflicts))
    throw conflictingValuesError(row, relation.name, at);
}

/** Whether the database found the target by the field's value, which may be spelled otherwise, as under citext. */
function wasFoundBy({ writer }: WriteScope, { byFields, target, relation }: RowLink, field: Field): boolean {
  if (!byFields || target?.state !== "stored") return false;
  const key = referenceOf(relation, field);
  return !writer.traits.comparesExactly(key) && target.values[key.name] === undefined;
}

export function unlinkable({ relation, at }: RowLink, target: WriteRow): EspalierError {
  const keys = relation.references.map(({ name }) => name).join(" and ");
  return badInputAt(at, `This ${target.entity.name} has no ${keys} to be linked by. Give it one.`);
}

/** Adds the links to new rows that the user's code has made by setting link fields, so that those rows go first. */
export function linkByValues(scope: WriteScope, changes: readonly Change[]): void {
  const targets = new Map<OwnerRelation, Map<string, Change>>();
  const targetsOf = ({ target, references }: OwnerRelation): Map<string, Change> => {
    const rows = changes.filter(({ action, entity }) => action === "CREATE" && baseOf(entity) === baseOf(target));
    return new Map(rows.map((row) => [joinKey(references.map((field) => textOf(scope, row, field))), row]));
  };
  for (const row of changes) {
    for (const relation of infoOf(row.entity).owners) {
      if (!relation.fields.some(({ name }) => typeof row.values[name] === "string")) continue;
      if (row.links.some((link) => sameLink(link.relation, relation))) continue;
      const texts = relation.fields.map((field) => textOf(scope, row, field));
      const target =
        texts.every((text) => typeof text === "string") &&
        getOrCreate(targets, relation, targetsOf).get(joinKey(texts));
      if (target) row.links = [...row.links, { relation, target, at: row.at, kind: "given", differs: true }];
    }
  }
}
