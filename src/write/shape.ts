import { familyOf } from "../api/members";
import { extrasIn, isIdentity, needsValue } from "../api/write/writable";
import { defined } from "../common/errors";
import { once } from "../common/once";
import type { Entity, Field, InverseRelation, JunctionRelation, Member, Model, OwnerRelation } from "../model/model";
import { claimOf } from "../plan/claims";

/** What writing asks about an entity for every row, worked out once. */
export interface Shape {
  readonly members: ReadonlyMap<string, Member>;
  readonly columns: readonly Field[];
  readonly owners: readonly OwnerRelation[];
  /** The names of the fields that hold links. */
  readonly linkFields: ReadonlySet<string>;
  readonly needed: readonly Field[];
  readonly defaulted: readonly Field[];
  /** The fields whose default only PostgreSQL can work out. */
  readonly madeInSql: readonly Field[];
  /** The JSON fields that hold `@extra` fields, with those. */
  readonly containers: ReadonlyMap<Field, readonly Field[]>;
  readonly version: Field | undefined;
  /** Whether a change moves a timestamp or a version. */
  readonly stamped: boolean;
}

const shapes = new WeakMap<Entity, Shape>();

export function shapeOf(entity: Entity): Shape {
  return once(shapes, entity, workOutShape);
}

function workOutShape(entity: Entity): Shape {
  const fields = entity.fields.filter((field) => !field.retired);
  const containers = fields
    .filter((field) => familyOf(field) === "json")
    .map((field) => [field, extrasIn(field)] as const);
  const owners = entity.relations.flatMap((relation) =>
    relation.kind === "owner" && !relation.retired ? relation : [],
  );
  return {
    members: new Map([...entity.fields, ...entity.relations].map((member) => [member.name, member])),
    columns: fields.filter((field) => field.source.kind === "column"),
    owners,
    linkFields: new Set(owners.flatMap((relation) => relation.fields.map(({ name }) => name))),
    needed: fields.filter(needsValue),
    defaulted: fields.filter((field) => field.default && field.name !== entity.tree?.position?.name),
    madeInSql: fields.filter(
      (field) => field.role ?? (isIdentity(field) || ["sql", "database"].includes(field.default?.kind ?? "")),
    ),
    containers: new Map(containers.filter(([, extras]) => extras.length > 0)),
    version: fields.find((field) => field.role === "version"),
    stamped: fields.some((field) => field.role === "version" || field.role === "updatedAt"),
  };
}

/** A variant's own copy of what its base has, or the other way round. */
export function fieldOf(entity: Entity, name: string): Field | undefined {
  const member = shapeOf(entity).members.get(name);
  return member?.kind === "field" ? member : undefined;
}

/** The entity that stands for the whole table. */
export function baseOf(entity: Entity): Entity {
  return entity.inheritance?.kind === "variant" ? entity.inheritance.base : entity;
}

/** Requests that lock tables in one order do not deadlock. */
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
export function linkOf(relation: InverseRelation | JunctionRelation): OwnerRelation {
  return relation.kind === "inverse" ? relation.owner : relation.near;
}

/** A row with such a link lives and dies with its target. */
export function isOwning({ required, onDelete }: OwnerRelation): boolean {
  return required && onDelete === "CASCADE";
}

const referenced = new WeakMap<Entity, readonly Field[]>();

/** The primary key, then the other fields that links refer to. */
export function referencedFields(model: Model, entity: Entity): readonly Field[] {
  return once(referenced, entity, () => {
    const incoming = model.entities.flatMap((other) => shapeOf(other).owners);
    const references = incoming.flatMap(({ target, references }) =>
      baseOf(target) === baseOf(entity) ? references : [],
    );
    const own = references.flatMap(({ name }) => fieldOf(entity, name) ?? []);
    return [...new Set([...(entity.primaryKey?.fields ?? []), ...own])];
  });
}
