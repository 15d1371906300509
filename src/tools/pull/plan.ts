// What `pull` plans to declare. Its steps fill these objects in turn: tables, type names, enums, links, field names.

import type { DatabaseTypes } from "../../core/model/database-types";
import type { DirectiveUse } from "../../core/model/declarations";
import type { DirectiveArguments, DirectiveName } from "../../core/model/directives/table";
import { withVariants } from "../../core/model/inheritance";
import type { Entity, Field, Model, WriteAction } from "../../core/model/model";
import type { ScalarName } from "../../core/scalars/names";
import {
  catalogKey,
  type Catalog,
  type CatalogColumn,
  type CatalogForeignKey,
  type CatalogIndex,
  type CatalogTable,
  type FieldMapping,
  type FullName,
} from "../../engine/migrate/catalog";
import { nameKey } from "../../engine/migrate/layout/layout";

/** A table or a view that the model maps already, or is about to. */
export interface PulledTable {
  readonly source: CatalogTable;
  readonly mapped?: Entity;
  /**
   * Whether `pull` may declare members for it. It cannot extend a class, or a table in a schema that was not asked for.
   */
  readonly extensible: boolean;
  readonly readOnly: boolean;
  /** Whether it cannot roll back. It is then declared in full, and marked `readOnly` until the user allows writes. */
  readonly needsOptIn: boolean;
  /** Whether it is a writable view. */
  readonly view: boolean;
  readonly omit: readonly WriteAction[];
  /** The columns by their names in the database. */
  readonly columns: ReadonlyMap<string, PulledColumn>;
  readonly primaryKey: readonly PulledColumn[];
  readonly uniqueKeys: readonly (readonly PulledColumn[])[];
  /** A mapped table has none, so that pulling it again asks nothing new of its model. */
  readonly specialIndexes: readonly SpecialIndex[];
  /** The unmapped foreign keys that the table has (`links`), and those that refer to it (`incoming`). */
  readonly links: PulledLink[];
  readonly incoming: PulledLink[];
  readonly manyToMany: ManyToMany[];
  /** The type's name. It is empty until `nameTables` has run. */
  name: string;
}

/** An index that `@unique` or `@index` needs an option for. */
export interface SpecialIndex {
  readonly index: CatalogIndex;
  readonly columns: readonly PulledColumn[];
  readonly ignoreCase: boolean;
}

export interface PulledColumn extends Omit<FieldMapping, "scalar"> {
  readonly found: CatalogColumn;
  readonly mapped?: Field;
  /** Undefined for an enum. A column of a foreign key takes the scalar of the column that it refers to. */
  scalar?: ScalarName;
  /** The name of an enum or of a custom scalar. */
  typeName?: string;
  /** Whether some row has a value that reads as null, although the column is NOT NULL. */
  holdsNull?: boolean;
  /** The field's name. It is empty until `nameMembers` has run. */
  name: string;
}

/** A foreign key that becomes a relation. */
export interface PulledLink {
  readonly from: PulledTable;
  readonly to: PulledTable;
  readonly columns: readonly PulledColumn[];
  readonly references: readonly PulledColumn[];
  /** Undefined where the model cannot rely on the foreign key. */
  readonly onDelete?: CatalogForeignKey["onDelete"];
  readonly oneToOne: boolean;
  /** Whether only the name and type of its column suggest it. */
  readonly guessed: boolean;
  isTree: boolean;
  name: string;
  inverseName: string;
}

/** One end of a many-to-many relation, which goes over the two foreign keys of a junction table. */
export interface ManyToMany {
  readonly near: PulledLink;
  readonly far: PulledLink;
  name: string;
}

/** What the user is told besides the files. */
export interface PullNotes {
  readonly leftOut: string[];
  readonly warnings: string[];
  readonly guessed: string[];
  /** What other flags would add. */
  readonly tips: string[];
}

export function emptyNotes(): PullNotes {
  return { leftOut: [], warnings: [], guessed: [], tips: [] };
}

/** A link that the database does not enforce. */
export function looseForeignKey(
  columns: readonly string[],
  target: FullName,
  references: readonly string[],
): CatalogForeignKey {
  return { name: "", columns, target, references, onDelete: "RESTRICT", validated: false, temporal: false };
}

export function isView({ kind }: CatalogTable): boolean {
  return kind === "view" || kind === "materialized view";
}

/** Whether the database itself stores its rows and keys, unlike those of a view or a foreign table. */
export function isTable({ kind }: CatalogTable): boolean {
  return kind === "table" || kind === "partitioned";
}

/** Whether the table can have constraints and indexes that the model should know of. */
export function hasConstraints({ readOnly, view }: PulledTable): boolean {
  return !readOnly && !view;
}

/** The name that notes show, as in `sales.order.total`. */
export function noteName({ schema, name }: FullName, ...columns: readonly string[]): string {
  return `${schema}.${name}${columns.length > 1 ? `(${columns.join(", ")})` : columns.map((column) => `.${column}`).join("")}`;
}

/** The `noteName` of a link's columns. */
export function linkNoteName({ from, columns }: PulledLink): string {
  return noteName(from.source, ...columns.map(({ found }) => found.name));
}

export function sameItems<T>(a: readonly T[], b: readonly T[]): boolean {
  return a.length === b.length && a.every((item) => b.includes(item));
}

export function isRequiredColumn({ mapped, found }: PulledColumn): boolean {
  return mapped?.required ?? found.notNull;
}

export function useDirective<Name extends DirectiveName>(
  name: Name,
  args: Partial<DirectiveArguments<Name>> = {},
): DirectiveUse {
  return { name, args };
}

/** A list with the directive, or an empty one if it would have no arguments. */
export function useIfNeeded<Name extends DirectiveName>(
  name: Name,
  args: Partial<DirectiveArguments<Name>>,
): DirectiveUse[] {
  return Object.values(args).some((value) => value !== undefined) ? [useDirective(name, args)] : [];
}

/** Gives undefined for a value that the model would assume anyway. */
export function unlessDefault<T>(value: T, assumed: T): T | undefined {
  return value === assumed ? undefined : value;
}

/** The entity of each mapped table, by `nameKey`. A table with variants has their base. */
export function mappedTables(model: Model | undefined, catalog: Catalog): Map<string, Entity> {
  const owners = model?.entities.filter(({ inheritance }) => inheritance?.kind !== "variant") ?? [];
  return new Map(owners.map((entity) => [catalogKey(catalog, entity.table), entity]));
}

export function mappedColumns(entity: Entity | undefined): Map<string, Field> {
  const fields = withVariants(entity).flatMap((each) => each.fields);
  // The list is reversed so that the field of the base wins over the copy in a variant.
  return new Map(
    fields.reverse().flatMap((field) => (field.source.kind === "column" ? [[field.source.name, field]] : [])),
  );
}

/** Only a type that is written in SDL can be extended in SDL. */
export function isInSdl({ location }: Pick<Entity, "location">): boolean {
  return location?.file.endsWith(".graphql") ?? false;
}

/** What the model maps and the database does not have. */
export function missingFromDatabase(model: Model | undefined, catalog: Catalog): string[] {
  const relations = new Map(catalog.tables.map((source) => [nameKey(source), source]));
  return [...mappedTables(model, catalog)].flatMap(([key, entity]) => {
    const source = relations.get(key);
    const { schema = catalog.defaultSchema, name } = entity.table;
    if (!source) return `${noteName({ schema, name })}${entity.internal ? "" : `, for ${entity.name}`}`;
    return [...mappedColumns(entity)]
      .filter(([column]) => !source.columns.some((each) => each.name === column))
      .map(([column, field]) => `${noteName(source, column)}, for ${field.entity.name}.${field.name}`);
  });
}

/** The `schema` argument for a table or an enum. With an unusual default schema, a bare name would depend on the role. */
export function schemaArgument({ schema }: FullName, catalog: Catalog, types: DatabaseTypes): string | undefined {
  return schema === catalog.defaultSchema && schema === (types.defaultSchema ?? schema) ? undefined : schema;
}
