// Chooses the tables, columns and keys to pull, and notes what is left out.

import type { Entity, Field, Model } from "../../core/model/model";
import { SEARCH_COLUMN } from "../../core/model/search";
import {
  plainColumns,
  type Catalog,
  type CatalogColumn,
  type CatalogIndex,
  type CatalogTable,
} from "../../engine/migrate/catalog";
import { withoutDeferralColumn } from "../../engine/migrate/layout/deferred-keys";
import { nameKey } from "../../engine/migrate/layout/layout";
import { refusedActions } from "./grants";
import {
  isInSdl,
  isTable,
  mappedColumns,
  mappedTables,
  noteName,
  sameItems,
  type PulledColumn,
  type PulledTable,
  type PullNotes,
} from "./plan";
import { specialIndexes } from "./special-indexes";
import { isInferred } from "./views";

/** Plans the tables of the requested schemas, and those of any schema that the model maps already. */
export function planTables(
  catalog: Catalog,
  schemas: readonly string[],
  model: Model | undefined,
  notes: PullNotes,
): PulledTable[] {
  const mapped = mappedTables(model, catalog);
  return catalog.tables.map(withoutDeferralColumn).flatMap((source) => {
    const entity = mapped.get(nameKey(source));
    const isRequested = schemas.includes(source.schema);
    if (entity)
      return entity.internal || entity.retired ? [] : planTable(source, entity, isRequested && isInSdl(entity), notes);
    if (!isRequested || source.internal) return [];
    const reason = whyLeftOut(source);
    if (reason === undefined) return planTable(source, undefined, true, notes);
    notes.leftOut.push(`${noteName(source)}: ${reason}.`);
    return [];
  });
}

/** Gives a test of whether `planTables` will plan a table. */
export function pulledTest(catalog: Catalog, schemas: readonly string[], model: Model | undefined) {
  const mapped = mappedTables(model, catalog);
  return (table: CatalogTable): boolean =>
    mapped.has(nameKey(table)) || (schemas.includes(table.schema) && whyLeftOut(table) === undefined);
}

function whyLeftOut({ partitionOf, kind, readable, columns }: CatalogTable): string | undefined {
  if (partitionOf) return `it is a partition, served through ${noteName(partitionOf)}`;
  if (!readable) return "this role may not read it";
  if (columns.length > 0) return undefined;
  // MySQL and SQLite give no columns for a view or a virtual table that they cannot run.
  return `it has no columns${kind === "table" ? "" : ", or needs something that is missing or closed to this role"}`;
}

function planTable(
  source: CatalogTable,
  mapped: Entity | undefined,
  extensible: boolean,
  notes: PullNotes,
): PulledTable {
  const fields = mappedColumns(mapped);
  const columns = new Map<string, PulledColumn>();
  for (const found of source.columns) {
    const field = fields.get(found.name);
    if (!field && found.generated && found.name.startsWith(SEARCH_COLUMN)) {
      if (!mapped) notes.leftOut.push(`${noteName(source, found.name)}: it serves @search, which you can add again.`);
      continue;
    }
    const column = field || (extensible && found.readable) ? planColumn(found, field) : undefined;
    if (column) columns.set(found.name, column);
    else if (extensible && !found.readable)
      notes.leftOut.push(`${noteName(source, found.name)}: this role may not read it.`);
    else if (extensible)
      notes.leftOut.push(`${noteName(source, found.name)}: its type ${found.type} cannot be named in a model.`);
    else if (mapped && !isInSdl(mapped))
      notes.leftOut.push(`${noteName(source, found.name)}: add it to the class ${mapped.name}.`);
  }

  const special = isTable(source) && !mapped ? specialIndexes(source, columns, canBeInKey) : [];
  const keys: PulledColumn[][] = [];
  for (const index of source.indexes.toSorted((a, b) => Number(b.primary) - Number(a.primary))) {
    if (!index.unique || !(isTable(source) || isInferred(source))) continue;
    const key = indexedColumns(index, columns);
    if (!key?.every(canBeInKey)) {
      if (!mapped && isTable(source) && !special.some((each) => each.index === index))
        notes.leftOut.push(
          `${noteName(source)}: the unique index ${index.name} is no key, since ${whyNoKey(index, key)}.`,
        );
    } else if (!keys.some((other) => sameItems(other, key))) keys.push(key);
  }

  const primaryKey = mapped
    ? (mapped.primaryKey?.fields ?? []).flatMap((field) =>
        [...columns.values()].filter((column) => column.mapped === field),
      )
    : (keys.find((key) => key.every(({ found }) => found.notNull)) ?? []);
  const readOnly = mapped?.readOnly ?? (primaryKey.length === 0 || (isInferred(source) && !source.writable));
  const uniqueKeys = readOnly ? [] : keys.filter((key) => !sameItems(key, primaryKey));
  return {
    source,
    mapped,
    extensible,
    readOnly,
    needsOptIn: !mapped && !readOnly && source.engineWithoutTransactions !== undefined,
    view: mapped?.view ?? (!readOnly && !isTable(source)),
    omit: mapped?.omit ?? (readOnly ? [] : refusedActions(source, primaryKey)),
    columns,
    primaryKey,
    uniqueKeys,
    specialIndexes: readOnly ? [] : special,
    links: [],
    incoming: [],
    manyToMany: [],
    name: mapped?.name ?? "",
  };
}

/** Undefined unless the index covers all rows and has only columns that the model can use. */
export function indexedColumns(index: CatalogIndex, columns: PulledTable["columns"]): PulledColumn[] | undefined {
  const found = plainColumns(index)?.map((name) => columns.get(name));
  return found?.every((column) => column !== undefined) && new Set(found).size === found.length ? found : undefined;
}

export function canBeInKey({ list, scalar, mapped }: PulledColumn): boolean {
  // `pull` extends the base, whose keys cannot include a field that only a variant has.
  const isExcluded =
    mapped && (mapped.encrypted || mapped.password || mapped.retired || mapped.entity.inheritance?.kind === "variant");
  return !list && scalar !== "JSON" && !isExcluded;
}

function whyNoKey({ partial, valid, columns }: CatalogIndex, key: readonly PulledColumn[] | undefined): string {
  if (partial) return "it covers only some rows";
  if (!valid) return "it is not valid";
  if (columns.includes(null)) return "it is over an expression";
  return key ? "it holds an array or JSON" : "one of its columns is left out";
}

function planColumn(found: CatalogColumn, mapped: Field | undefined): PulledColumn | undefined {
  if (!found.mapping) return undefined;
  if (!mapped) return { ...found.mapping, found, name: "" };
  const { type, name } = mapped;
  const scalar = type.kind === "scalar" ? type.base : undefined;
  const typeName = type.kind === "enum" ? type.enum.name : type.custom?.name;
  return { ...found.mapping, found, mapped, scalar, typeName, name };
}
