// Declares the fields of relations.

import { isDeepStrictEqual } from "node:util";
import type { DirectiveUse, FieldDeclaration, TypeReference } from "../../core/model/declarations";
import { withVariants } from "../../core/model/inheritance";
import { plainColumns } from "../../engine/migrate/catalog";
import {
  hasConstraints,
  useDirective,
  useIfNeeded,
  isRequiredColumn,
  sameItems,
  unlessDefault,
  type ManyToMany,
  type PulledLink,
  type PulledTable,
} from "./plan";

/** Whether `artist: Artist` is enough, because the field `artistId` that it adds maps the column exactly. */
export function impliesItsField(link: PulledLink): boolean {
  const { from, to } = link;
  const [[column, second], [key]] = [link.columns, link.references];
  if (!column || !key || second || column.mapped || column.found.generated !== undefined) return false;
  const isLinked = (table: PulledTable, each: typeof column) =>
    table.links.some((other) => other !== link && other.columns.includes(each));
  return (
    column.name === `${link.name}Id` &&
    sameItems(link.references, to.primaryKey) &&
    isDeepStrictEqual(column.format, key.format) &&
    // The model may describe a mapped key with another type or length than its column has.
    (key.mapped === undefined ||
      (key.mapped.format.type === key.format.type && key.mapped.format.length === key.format.length)) &&
    column !== key &&
    !isLinked(from, column) &&
    !isLinked(to, key)
  );
}

/** `directives` are those of the link's column, if the relation implies that column's field. */
export function declareLink(link: PulledLink, directives: readonly DirectiveUse[]): FieldDeclaration {
  const { from, to, columns, references, onDelete } = link;
  const isImplied = impliesItsField(link);
  const isPrimary =
    references.length === to.primaryKey.length && references.every((key, index) => key === to.primaryKey[index]);
  const relationDirective = useIfNeeded("relation", {
    fields: isImplied ? undefined : columns.map(({ name }) => name),
    references: isPrimary ? undefined : references.map(({ name }) => name),
    onDelete: unlessDefault(onDelete, "RESTRICT"),
    constraint: onDelete === undefined && hasConstraints(from) && hasConstraints(to) ? false : undefined,
    index: !hasConstraints(from) || hasIndex(link) ? undefined : false,
    // A policy may hide the target. Without a constraint, the relation is nullable anyway.
    nullable: (to.source.rowSecurity && onDelete && columns.every(isRequiredColumn)) || undefined,
  });
  return {
    name: link.name,
    description: isImplied ? columns[0]?.found.comment : undefined,
    type: one(to, columns.every(isRequiredColumn) && (isImplied || onDelete !== undefined)),
    directives: [...directives, ...relationDirective],
  };
}

export function hasIndex({ from, columns }: PulledLink): boolean {
  return from.source.indexes.some((index) =>
    columns.every(
      ({ found }, position) => plainColumns(index)?.[position] === found.name && !index.descending[position],
    ),
  );
}

export function declareInverse(link: PulledLink): FieldDeclaration {
  const { from, to } = link;
  const between = (a: PulledTable, b: PulledTable) =>
    a.links.filter((each) => each.to === b).length +
    withVariants(a.mapped).flatMap(({ relations }) => relations.filter(({ target }) => target === b.mapped)).length;
  const isUnambiguous = link.isTree || between(from, to) + between(to, from) === 1;
  return {
    name: link.inverseName,
    type: link.oneToOne && !link.isTree ? one(from, false) : many(from),
    directives: isUnambiguous ? [] : [useDirective("relation", { inverse: link.name })],
  };
}

export function declareManyToMany({ name, near, far }: ManyToMany): FieldDeclaration {
  const inverse = near.to === far.to ? near.name : undefined;
  return { name, type: many(far.to), directives: [useDirective("relation", { through: near.from.name, inverse })] };
}

function one({ name }: PulledTable, required: boolean): TypeReference {
  return { name, required, list: false, nullableItems: false };
}

function many({ name }: PulledTable): TypeReference {
  return { name, required: true, list: true, nullableItems: false };
}
