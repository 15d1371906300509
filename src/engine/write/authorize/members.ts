// Works out which fields and relations a change writes, at both ends of each link.

import { isOpenToClients, supports } from "../../../core/api/writable";
import type { EspalierError } from "../../../core/common/errors";
import { getOrCreate } from "../../../core/common/util";
import { hasField } from "../../../core/model/fields";
import { withVariants } from "../../../core/model/inheritance";
import type { Entity, Field, Member, OwnerRelation, WriteAction } from "../../../core/model/model";
import type { Change, LinkChange } from "../changes/change-set";
import { type CollectionRelation, collectionsOver, infoOf, isClaimed, linkOf, sameLink } from "../entity-info";
import { badInputAt, errorAt, childPath, type Path } from "../paths";
import { linkText, rowWithKey, supplies, textOf, type WriteRow } from "../rows";
import type { WriteScope } from "../scope";
import { claimedText, sameText } from "../texts";
import { denied } from "./condition-tests";

/** The links that the row's own input gives, and those that change because of where it is nested. */
export function writtenLinks({ links }: Change): readonly LinkChange[] {
  return links.filter(({ kind, differs }) => differs || kind === "given");
}

/** Whether the input gives the field a value of its own, as opposed to one that a link puts there. */
export function isGiven({ values, details }: Change, { name }: Field): boolean {
  if (values[name] !== undefined) return true;
  if (!details) return false;
  const { passwords, edits = [], extras = [] } = details;
  return (
    !!passwords?.has(name) || edits.some(({ field }) => field.name === name) || extras.some((one) => one.name === name)
  );
}

export function writesMember(change: Change, member: Member): boolean {
  const { entity, values, details } = change;
  if (member.kind === "field") {
    if (isGiven(change, member)) return true;
    return infoOf(entity).owners.some((owner) => hasField(owner.fields, member) && writesMember(change, owner));
  }
  if (member.kind !== "owner")
    return details?.collections?.some(({ relation }) => relation.name === member.name) ?? false;
  return (
    writtenLinks(change).some(({ relation }) => sameLink(relation, member)) ||
    member.fields.some((field) => values[field.name] !== undefined && !isClaimed(field))
  );
}

const unwritableMembers = new WeakMap<Entity, readonly Member[]>();

/** Refuses an action that `omit` closes, or that a read-only entity does not take. */
export function checkOpen(scope: WriteScope, { entity, at }: Change, action: WriteAction): void {
  if (!supports(entity, action) && scope.mode !== "save")
    throw badInputAt(at, `${entity.name} is read-only. Give only the key of a row.`);
  if (scope.origin === "client" && !isOpenToClients(entity, action)) {
    throw errorAt(at, "FORBIDDEN", `Clients cannot ${action.toLowerCase()} ${entity.name} rows.`);
  }
}

/** Refuses what no viewer may write: through `omit`, `@readOnly`, or an entity that is read-only. */
export function checkWritable(scope: WriteScope, change: Change): void {
  const { entity, action, at, key } = change;
  checkOpen(scope, change, action);
  if (scope.origin === "code") return;
  for (const member of getOrCreate(unwritableMembers, entity, findUnwritableMembers)) {
    if (change.details?.derived?.some(({ name }) => name === member.name)) continue;
    const isWritten =
      member.kind === "field" ? isGiven(change, member) && !key?.fields.includes(member) : writesMember(change, member);
    if (isWritten) throw readOnly(member, childPath(at, member.name), "Leave it out.");
  }
  for (const link of change.links) {
    const isFromOtherEnd = link.kind === "implied" || change.details?.through !== undefined;
    if (!link.differs || (isFromOtherEnd && isRequiredOfNewRow(change, link.relation))) continue;
    const fixed = readOnlyPart(scope, change, link);
    if (fixed) throw readOnly(fixed, link.at, "Leave that link as it is.");
  }
}

/** The members that clients cannot write. Links are left out, since they can be written from either end. */
function findUnwritableMembers({ fields, relations }: Entity): Member[] {
  return [
    ...fields.filter(({ readOnly, hidden, retired }) => (readOnly || hidden) && !retired),
    ...relations.filter(({ readOnly, kind }) => readOnly && kind !== "owner"),
  ];
}

/** A required link of a new row has to be set from one end or the other, or no client could create the row. */
function isRequiredOfNewRow({ action }: Change, { fields }: OwnerRelation): boolean {
  return action === "CREATE" && fields.every(({ required }) => required);
}

/** The row's own copy of the relation, or of one of its fields, that keeps the link from changing. */
function readOnlyPart(scope: WriteScope, { entity, stored }: Change, link: LinkChange): Member | undefined {
  const relation = infoOf(entity).owners.find((own) => sameLink(own, link.relation)) ?? link.relation;
  if (relation.readOnly || relation.fields.every((field) => field.readOnly)) return relation;
  const changes = (field: Field): boolean =>
    supplies(link, field) && !sameText(scope, field, stored?.[field.name], linkText(scope, link, field));
  return stored && relation.fields.find((field) => field.readOnly && changes(field));
}

function readOnly({ entity, name }: Member, at: Path, hint: string): EspalierError {
  return badInputAt(at, `${entity.name}.${name} is read-only. ${hint}`);
}

/** A collection of another row that a change puts its row into, or takes it out of. */
export interface OppositeCollection {
  readonly relation: CollectionRelation;
  readonly row: WriteRow;
  readonly at: Path;
  /** The row is named by a stored link, which may be dangling. */
  readonly mayBeMissing: boolean;
}

const NO_ENDS: readonly OppositeCollection[] = [];
const guardedLinks = new WeakMap<Entity, readonly OwnerRelation[]>();

/** The collections with `@readOnly` or rules of their own whose members this change alters. */
export function guardedOppositeCollections(scope: WriteScope, change: Change): readonly OppositeCollection[] {
  const { entity, action, values, stored, details } = change;
  const owners = getOrCreate(guardedLinks, entity, findGuardedLinks);
  if (owners.length === 0) return NO_ENDS;
  const isPair = details?.through !== undefined;
  // A stored pair is an update only where the viewer may not know that it is there.
  const bothEnds = action === "DELETE" || (isPair && change.links.some(({ differs }) => differs));
  return owners.flatMap((owner) => {
    const link = change.links.find(({ relation }) => sameLink(relation, owner));
    const ends = (row: WriteRow, at: Path, mayBeMissing: boolean): OppositeCollection[] =>
      collectionsOver(owner, row.entity)
        .filter((relation) => guards(relation, change, owner))
        .map((relation) => ({ relation, row, at, mayBeMissing }));
    const hadTarget = owner.fields.every(({ name }) => typeof stored?.[name] === "string");
    const isPartlyCleared = !link && owner.fields.some(({ name }) => values[name] === null);
    // Clearing a link that the viewer may not read counts as leaving, whatever it held.
    const leaves = hadTarget ? bothEnds || isPartlyCleared || link?.differs : stored && link?.differs && !link.target;
    const at = link?.at ?? change.at;
    return [
      ...(leaves ? ends(formerTarget(change, owner), at, true) : []),
      ...(link?.differs && link.target ? ends(link.target, at, false) : []),
    ];
  });
}

/** The row that the stored link names. */
function formerTarget({ stored, at }: Change, relation: OwnerRelation): WriteRow {
  const texts = relation.fields.map(({ name }) => stored?.[name] ?? null);
  return rowWithKey(relation, texts, at);
}

function findGuardedLinks(entity: Entity): OwnerRelation[] {
  return infoOf(entity).owners.filter((owner) =>
    withVariants(owner.target).some((target) =>
      collectionsOver(owner, target).some(({ readOnly, allow }) => readOnly || allow.length > 0),
    ),
  );
}

function guards(relation: CollectionRelation, change: Change, owner: OwnerRelation): boolean {
  const { action, details } = change;
  if (relation.kind === "junction" && details?.through) return true;
  // Deleting a row takes it out of every collection, and is governed by its own rules.
  if (relation.kind === "inverse" && action === "DELETE") return false;
  // A collection whose rules only say who reads it takes no writes itself, and leaves the link to its owner.
  const hasWriteRule = relation.allow.some(({ to }) => to.includes("CREATE") || to.includes("UPDATE"));
  return hasWriteRule || (relation.readOnly && action !== "DELETE" && !isRequiredOfNewRow(change, owner));
}

export function checkOppositeWritable(
  { origin }: WriteScope,
  change: Change,
  { relation, at }: OppositeCollection,
): void {
  if (origin === "code" || !relation.readOnly) return;
  const isExempt =
    !change.details?.through && (change.action === "DELETE" || isRequiredOfNewRow(change, linkOf(relation)));
  if (!isExempt) throw readOnly(relation, at, "Leave that link as it is.");
}

const ruledMembers = new WeakMap<Entity, readonly Member[]>();

/** The members that the change writes and that have rules of their own. */
export function writtenMembersWithRules(scope: WriteScope, change: Change): Member[] {
  const isRuled = (member: Member): boolean => hasRules(member) || (member.kind === "field" && isClaimed(member));
  const candidates = getOrCreate(ruledMembers, change.entity, (entity) =>
    [...infoOf(entity).members.values()].filter(isRuled),
  );
  return candidates.filter(
    (member) =>
      writesMember(change, member) &&
      (member.kind !== "field" || !isClaimed(member) || overridesClaim(scope, change, member)),
  );
}

/** An `@extra` field without rules has those of the JSON field that holds it. */
function hasRules(member: Member): boolean {
  if (member.allow.length > 0) return true;
  return member.kind === "field" && member.source.kind === "extra" && hasRules(member.source.in);
}

/** Whether the input supplies what would come from the token; refused unless the field has a rule of its own. */
function overridesClaim(scope: WriteScope, change: Change, field: Field): boolean {
  const text = textOf(scope, change, field);
  const expected = change.stored ? change.stored[field.name] : claimedText(scope, field);
  if (!isGivenExplicitly(change, field) && text !== undefined && sameText(scope, field, text, expected)) return false;
  if (field.allow.length > 0) return true;
  const message = `${change.entity.name}.${field.name} comes from the token. Leave it out.`;
  throw denied(scope, childPath(change.at, field.name), message);
}

/** Whether the input gives the field as a value, and not just as a part of the row's key or of a composite link. */
function isGivenExplicitly(change: Change, field: Field): boolean {
  const { key, links } = change;
  return (
    (isGiven(change, field) && !key?.fields.includes(field)) ||
    links.some((link) => link.kind === "given" && link.relation.fields.every(isClaimed) && supplies(link, field))
  );
}
