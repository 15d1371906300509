import { familyOf } from "../../core/api/members";
import { extrasIn, isIdentity, needsValue } from "../../core/api/writable";
import { defined } from "../../core/common/errors";
import { getOrCreate } from "../../core/common/util";
import { hasField } from "../../core/model/fields";
import type {
  Entity,
  Field,
  InverseRelation,
  JunctionRelation,
  Member,
  Model,
  Numbering,
  OwnerRelation,
  Tree,
} from "../../core/model/model";
import { claimOf } from "../plan/claims";
import { baseOf } from "../../core/model/inheritance";
import { isJsonObject } from "../../core/common/json";
import { withNamedFilters } from "../../core/model/named-rules";
import { isCounted } from "../../core/model/numbering";

/** A relation whose rows hold the link, or are joined by a junction that does. */
export type CollectionRelation = InverseRelation | JunctionRelation;

/** The facts about an entity that a write needs for every row, computed once. */
export interface EntityInfo {
  readonly members: ReadonlyMap<string, Member>;
  readonly columns: readonly Field[];
  readonly owners: readonly OwnerRelation[];
  /** The `SET_NULL` links that keep their values while their targets are deleted. */
  readonly restorableLinks: readonly OwnerRelation[];
  /** The names of the fields that hold links. */
  readonly linkFields: ReadonlySet<string>;
  /** The fields for which a new row must be given a value. */
  readonly needed: readonly Field[];
  /** The fields with a default in the model, except positions and sequence numbers. */
  readonly defaulted: readonly Field[];
  /** The fields whose default only the database can work out. */
  readonly filledByDatabase: readonly Field[];
  /** The JSON fields that hold `@extra` fields, with those. */
  readonly containers: ReadonlyMap<Field, readonly Field[]>;
  readonly version: Field | undefined;
  /** Whether a change moves a timestamp or a version. */
  readonly hasVersionOrUpdatedAt: boolean;
  /** Whether it has a sequence, or a position of either kind. */
  readonly numbered: boolean;
  /** The fields that hold those numbers, and the fields of their groups. */
  readonly numberingFields: readonly Field[];
  /** Whether some of its changes have to run one at a time. */
  readonly needsLock: boolean;
}

const infos = new WeakMap<Entity, EntityInfo>();

export function infoOf(entity: Entity): EntityInfo {
  return getOrCreate(infos, entity, describe);
}

function describe(entity: Entity): EntityInfo {
  const fields = entity.fields.filter((field) => !field.retired);
  const containers = fields
    .filter((field) => familyOf(field) === "json")
    .map((field) => [field, extrasIn(field)] as const);
  const owners = entity.relations.flatMap((relation) =>
    relation.kind === "owner" && !relation.retired ? relation : [],
  );
  const numberings = [...orderingsOf(entity), ...entity.sequences];
  const names = new Set(numberings.flatMap(({ field, group }) => [field, ...group]).map(({ name }) => name));
  return {
    numbered: numberings.length > 0,
    numberingFields: fields.filter(({ name }) => names.has(name)),
    needsLock: numberings.length > 0 || entity.tree !== undefined,
    members: new Map([...entity.fields, ...entity.relations].map((member) => [member.name, member])),
    columns: fields.filter((field) => field.source.kind === "column"),
    owners,
    restorableLinks: owners.filter(({ onDelete, target }) => onDelete === "SET_NULL" && target.softDelete),
    linkFields: new Set(owners.flatMap((relation) => relation.fields.map(({ name }) => name))),
    needed: fields.filter(needsValue),
    defaulted: fields.filter((field) => field.default && !isCounted(field)),
    filledByDatabase: fields.filter(
      (field) => field.role ?? (isIdentity(field) || ["sql", "database"].includes(field.default?.kind ?? "")),
    ),
    containers: new Map(containers.filter(([, extras]) => extras.length > 0)),
    version: fields.find((field) => field.role === "version"),
    hasVersionOrUpdatedAt: fields.some((field) => field.role === "version" || field.role === "updatedAt"),
  };
}

/** Finds a field by name. A variant and its base each have their own `Field` object for a shared field. */
export function fieldOf(entity: Entity, name: string): Field | undefined {
  const member = infoOf(entity).members.get(name);
  return member?.kind === "field" ? member : undefined;
}

/** Sorts entities for locking. Requests that lock tables in the same order do not deadlock. */
export function inLockOrder({ table }: Entity, { table: other }: Entity): number {
  return Number(table.name > other.name) - Number(table.name < other.name);
}

export function primaryFields(entity: Entity): readonly Field[] {
  return defined(entity.primaryKey, `${entity.name} to have a primary key`).fields;
}

export function isClaimed(field: Field): boolean {
  return claimOf(field) !== undefined;
}

/** The link by which a collection's rows, or its junction's, refer to the row that holds it. */
export function linkOf(relation: CollectionRelation): OwnerRelation {
  return relation.kind === "inverse" ? relation.owner : relation.near;
}

/** Whether the row belongs to the link's target: it cannot exist without it, and is deleted with it. */
export function isOwning({ required, onDelete }: OwnerRelation): boolean {
  return required && onDelete === "CASCADE";
}

const referenced = new WeakMap<Entity, readonly Field[]>();

/** The primary key, then the other fields that links refer to. */
export function referencedFields(model: Model, entity: Entity): readonly Field[] {
  return getOrCreate(referenced, entity, () => {
    const incoming = model.entities.flatMap((other) => infoOf(other).owners);
    const references = incoming.flatMap(({ target, references }) =>
      baseOf(target) === baseOf(entity) ? references : [],
    );
    const own = references.flatMap(({ name }) => fieldOf(entity, name) ?? []);
    return [...new Set([...(entity.primaryKey?.fields ?? []), ...own])];
  });
}

/** Whether two relations are one link. A variant has its own copy of each of its base's. */
export function sameLink(one: OwnerRelation, other: OwnerRelation): boolean {
  return one === other || (one.name === other.name && baseOf(one.entity) === baseOf(other.entity));
}

const collections = new WeakMap<Entity, Map<OwnerRelation, readonly CollectionRelation[]>>();

/** The relations of `target` that show the link from its other end. */
export function collectionsOver(link: OwnerRelation, target: Entity): readonly CollectionRelation[] {
  return getOrCreate(
    getOrCreate(collections, target, () => new Map()),
    link,
    () =>
      target.relations.flatMap((one) =>
        one.kind !== "owner" && !one.retired && sameLink(linkOf(one), link) ? one : [],
      ),
  );
}

/** The fields that unlinking sets to null: not those that a composite link shares, such as a tenant. */
export function clearedBy({ fields, entity, name }: OwnerRelation): readonly Field[] {
  const optional = fields.filter((field) => !field.required);
  const isShared = (field: Field): boolean =>
    entity.relations.some((other) => other.kind === "owner" && other.name !== name && hasField(other.fields, field));
  const own = optional.length > 1 ? optional.filter((field) => !isShared(field)) : optional;
  return own.length > 0 ? own : optional;
}

/** Lists the fields' names for a message. It gives undefined if all of them are hidden. */
export function shownNames(fields: readonly Field[]): string | undefined {
  const names = fields.flatMap(({ name, hidden }) => (hidden ? [] : name));
  return names.length > 0 ? names.join(" and ") : undefined;
}

/** Says how to give a required field a value if clients cannot, and is undefined if they can. */
export function serverValueHint({ readOnly, hidden, source }: Field): string | undefined {
  if (source.kind === "column" && source.generated) return "It is computed, and its SQL gave null for this row.";
  if (!readOnly && !hidden) return undefined;
  return `It is ${readOnly ? "read-only" : "hidden"}, so the server must set it: with a @default, a beforeWrite hook or your own resolver.`;
}

/** An order of rows: that of a tree's siblings, which count up by one, or a `@position`, which leaves gaps. */
export interface Ordering extends Numbering {
  readonly hasGaps: boolean;
}

const orderings = new WeakMap<Entity, readonly Ordering[]>();

/** A variant shares the objects of its base. */
export function orderingsOf(entity: Entity): readonly Ordering[] {
  return getOrCreate(orderings, entity, () => {
    const { tree, position } = entity;
    const base = baseOf(entity);
    const all = base === entity ? [] : [...orderingsOf(base)];
    const ofTree = tree?.position && tree.parent.target.fields.find(({ name }) => name === tree.position?.name);
    if (ofTree && !all.some(({ hasGaps }) => !hasGaps))
      all.push({ field: ofTree, group: siblingFields(tree), hasGaps: false });
    if (position && base === entity) all.push({ ...position, hasGaps: true });
    return all;
  });
}

/** What siblings have in common: the link to their parent, and the tenant, so that each has its own order of roots. */
function siblingFields({ parent }: Tree): readonly Field[] {
  const { fields, require, tenant } = parent.target;
  const filters = require.flatMap(({ where }) => withNamedFilters(parent.target, where));
  const isTenant = (field: Field): boolean =>
    field === tenant ||
    (isClaimed(field) &&
      filters.some((where) => {
        const test = isJsonObject(where) && where[field.name];
        return isJsonObject(test) && isJsonObject(test.eq) && "_claim" in test.eq;
      }));
  return [...parent.fields, ...fields.filter((field) => isTenant(field) && !hasField(parent.fields, field))];
}
