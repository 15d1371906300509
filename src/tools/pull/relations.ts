import { isDeepStrictEqual } from "node:util";
import { plainColumns } from "../../databases/postgres/schema/catalog/catalogue";
import type { DirectiveUse, FieldDeclaration, TypeReference } from "../../core/model/declarations";
import { withVariants } from "../../core/model/inheritance";
import { isRequired, sameItems, use, useIfNeeded, type Crossing, type Link, type Table } from "./plan";

const ON_DELETE = {
  CASCADE: "CASCADE",
  "SET NULL": "SET_NULL",
  "NO ACTION": undefined,
  RESTRICT: undefined,
  "SET DEFAULT": undefined,
} as const;

/** Whether `artist: Artist` says it all: the field `artistId` that it adds is just what the column needs. */
export function addsItsField(link: Link): boolean {
  const { from, to } = link;
  const [[column, second], [key]] = [link.columns, link.references];
  if (!column || !key || second || column.mapped || column.found.generated !== undefined) return false;
  const isLinked = (table: Table, each: typeof column) =>
    table.links.some((other) => other !== link && other.columns.includes(each));
  return (
    column.name === `${link.name}Id` &&
    sameItems(link.references, to.primaryKey) &&
    isDeepStrictEqual(column.format, key.format) &&
    // The user may have described the key in looser terms than its column has.
    (key.mapped === undefined ||
      (key.mapped.format.type === key.format.type && key.mapped.format.length === key.format.length)) &&
    column !== key &&
    !isLinked(from, column) &&
    !isLinked(to, key)
  );
}

/** `directives` are those of the column, where the relation stands for it. */
export function declareLink(link: Link, directives: readonly DirectiveUse[]): FieldDeclaration {
  const { from, to, columns, references, onDelete } = link;
  const isImplied = addsItsField(link);
  const isPrimary =
    references.length === to.primaryKey.length && references.every((key, index) => key === to.primaryKey[index]);
  const relation = useIfNeeded("relation", {
    fields: isImplied ? undefined : columns.map(({ name }) => name),
    references: isPrimary ? undefined : references.map(({ name }) => name),
    onDelete: onDelete && ON_DELETE[onDelete],
    constraint: onDelete === undefined && !from.readOnly && !to.readOnly ? false : undefined,
    index: from.readOnly || hasIndex(link) ? undefined : false,
  });
  return {
    name: link.name,
    description: isImplied ? columns[0]?.found.comment : undefined,
    type: one(to, columns.every(isRequired) && (isImplied || onDelete !== undefined)),
    directives: [...directives, ...relation],
  };
}

export function hasIndex({ from, columns }: Link): boolean {
  return from.relation.indexes.some((index) =>
    columns.every(
      ({ found }, position) => plainColumns(index)?.[position] === found.name && !index.descending[position],
    ),
  );
}

export function declareInverse(link: Link): FieldDeclaration {
  const { from, to } = link;
  const between = (a: Table, b: Table) =>
    a.links.filter((each) => each.to === b).length +
    withVariants(a.mapped).flatMap(({ relations }) => relations.filter(({ target }) => target === b.mapped)).length;
  const isPlain = link.isTree || between(from, to) + between(to, from) === 1;
  return {
    name: link.inverseName,
    type: link.oneToOne && !link.isTree ? one(from, false) : many(from),
    directives: isPlain ? [] : [use("relation", { inverse: link.name })],
  };
}

export function declareCrossing({ name, near, far }: Crossing): FieldDeclaration {
  const inverse = near.to === far.to ? near.name : undefined;
  return { name, type: many(far.to), directives: [use("relation", { through: near.from.name, inverse })] };
}

function one({ name }: Table, required: boolean): TypeReference {
  return { name, required, list: false, nullableItems: false };
}

function many({ name }: Table): TypeReference {
  return { name, required: true, list: true, nullableItems: false };
}
