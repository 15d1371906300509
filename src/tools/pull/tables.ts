import {
  plainColumns,
  type Catalogue,
  type CatalogueIndex,
  type CatalogueRelation,
} from "../../databases/postgres/schema/catalog/catalogue";
import type { Entity, Model } from "../../core/model/model";
import { planColumn } from "./columns";
import { isInSdl, mappedColumns, mappedTables } from "./mapped";
import { keyOf, sameItems, shown, type Column, type Notes, type Table } from "./plan";

/** The tables of the `schemas` that were asked for, and those of any schema that the model maps already. */
export function planTables(
  catalogue: Catalogue,
  schemas: readonly string[],
  model: Model | undefined,
  notes: Notes,
): Table[] {
  const mapped = mappedTables(model, catalogue);
  return catalogue.relations.flatMap((relation) => {
    const entity = mapped.get(keyOf(relation));
    const isAsked = schemas.includes(relation.schema);
    if (entity)
      return entity.internal || entity.retired ? [] : planTable(relation, entity, isAsked && isInSdl(entity), notes);
    if (!isAsked) return [];
    const reason = whyLeftOut(relation);
    if (reason === undefined) return planTable(relation, undefined, true, notes);
    notes.leftOut.push(`${shown(relation)}: ${reason}.`);
    return [];
  });
}

function whyLeftOut({ partitionOf, readable, columns }: CatalogueRelation): string | undefined {
  if (partitionOf) return `it is a partition, served through ${shown(partitionOf)}`;
  if (!readable) return "this role may not read it";
  return columns.length === 0 ? "it has no columns" : undefined;
}

function planTable(relation: CatalogueRelation, mapped: Entity | undefined, open: boolean, notes: Notes): Table {
  const fields = mappedColumns(mapped);
  const columns = new Map<string, Column>();
  for (const found of relation.columns) {
    const field = fields.get(found.name);
    const column = field || (open && found.readable) ? planColumn(found, field) : undefined;
    if (column) columns.set(found.name, column);
    else if (open && !found.readable) notes.leftOut.push(`${shown(relation, found.name)}: this role may not read it.`);
    else if (open)
      notes.leftOut.push(`${shown(relation, found.name)}: its type ${found.type} cannot be named in a model.`);
    else if (mapped && !isInSdl(mapped))
      notes.leftOut.push(`${shown(relation, found.name)}: add it to the class ${mapped.name}.`);
  }

  const isTable = relation.kind === "table" || relation.kind === "partitioned";
  const keys: Column[][] = [];
  for (const index of relation.indexes.toSorted((a, b) => Number(b.primary) - Number(a.primary))) {
    if (!index.unique || !isTable) continue;
    const key = indexedColumns(index, columns);
    if (!key?.every(canBeInKey)) {
      if (!mapped)
        notes.leftOut.push(
          `${shown(relation)}: the unique index ${index.name} is no key, since ${whyNoKey(index, key)}.`,
        );
    } else if (!keys.some((other) => sameItems(other, key))) keys.push(key);
  }

  const primaryKey = mapped
    ? (mapped.primaryKey?.fields ?? []).flatMap((field) =>
        [...columns.values()].filter((column) => column.mapped === field),
      )
    : (keys.find((key) => key.every(({ found }) => found.notNull)) ?? []);
  const readOnly = mapped?.readOnly ?? primaryKey.length === 0;
  const uniqueKeys = readOnly ? [] : keys.filter((key) => !sameItems(key, primaryKey));
  return {
    relation,
    mapped,
    open,
    readOnly,
    columns,
    primaryKey,
    uniqueKeys,
    links: [],
    incoming: [],
    crossings: [],
    name: mapped?.name ?? "",
  };
}

/** Undefined unless the index covers all rows, and only columns that the model can use. */
export function indexedColumns(index: CatalogueIndex, columns: Table["columns"]): Column[] | undefined {
  const found = plainColumns(index)?.map((name) => columns.get(name));
  return found?.every((column) => column !== undefined) && new Set(found).size === found.length ? found : undefined;
}

export function canBeInKey({ list, scalar, mapped }: Column): boolean {
  // A variant's own field is not one of the base, which is what gets extended.
  const isClosed =
    mapped && (mapped.encrypted || mapped.password || mapped.retired || mapped.entity.inheritance?.kind === "variant");
  return !list && scalar !== "JSON" && !isClosed;
}

function whyNoKey({ partial, valid, columns }: CatalogueIndex, key: readonly Column[] | undefined): string {
  if (partial) return "it covers only some rows";
  if (!valid) return "it is not valid";
  if (columns.includes(null)) return "it is over an expression";
  return key ? "it holds an array or JSON" : "one of its columns is left out";
}
