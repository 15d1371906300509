import type {
  CatalogueColumn,
  CatalogueForeignKey,
  CatalogueRelation,
  FullName,
} from "../../databases/postgres/schema/catalog/catalogue";
import type { DirectiveUse } from "../../core/model/declarations";
import type { DirectiveArguments, DirectiveName } from "../../core/model/directives/table";
import type { ColumnFormat, Entity, Field } from "../../core/model/model";
import type { ScalarName } from "../../core/scalars/names";

/** A table or a view that the model maps already, or is about to. */
export interface Table {
  readonly relation: CatalogueRelation;
  readonly mapped?: Entity;
  /** Whether `pull` may declare members for it. It cannot add to a class, or to what was not asked for. */
  readonly open: boolean;
  readonly readOnly: boolean;
  /** By their names in the database. */
  readonly columns: ReadonlyMap<string, Column>;
  readonly primaryKey: readonly Column[];
  readonly uniqueKeys: readonly (readonly Column[])[];
  /** The foreign keys that it holds, and those that lead to it, but for the ones that are mapped. */
  readonly links: Link[];
  readonly incoming: Link[];
  readonly crossings: Crossing[];
  /** The type's name, once `nameTypes` has run. */
  name: string;
}

export interface Column {
  readonly found: CatalogueColumn;
  readonly mapped?: Field;
  readonly format: ColumnFormat;
  readonly list: boolean;
  /** Undefined for an enum. A link takes the scalar of its key. */
  scalar?: ScalarName;
  /** The name of an enum or of the user's own scalar. */
  typeName?: string;
  /** The field's name, once `nameMembers` has run. */
  name: string;
}

export interface Link {
  readonly from: Table;
  readonly to: Table;
  readonly columns: readonly Column[];
  readonly references: readonly Column[];
  /** Undefined where the model cannot rely on the foreign key. */
  readonly onDelete?: CatalogueForeignKey["onDelete"];
  readonly oneToOne: boolean;
  isTree: boolean;
  name: string;
  inverseName: string;
}

/** One end of many-to-many, over the two links of a junction table. */
export interface Crossing {
  readonly near: Link;
  readonly far: Link;
  name: string;
}

/** What the user is told besides the files. */
export interface Notes {
  readonly leftOut: string[];
  readonly warnings: string[];
}

export function keyOf({ schema, name }: FullName): string {
  return JSON.stringify([schema, name]);
}

/** For the notes: `sales.order.total`. */
export function shown({ schema, name }: FullName, ...columns: readonly string[]): string {
  return `${schema}.${name}${columns.length > 1 ? `(${columns.join(", ")})` : columns.map((column) => `.${column}`).join("")}`;
}

export function sameItems<T>(a: readonly T[], b: readonly T[]): boolean {
  return a.length === b.length && a.every((item) => b.includes(item));
}

export function isRequired({ mapped, found }: Column): boolean {
  return mapped?.required ?? found.notNull;
}

export function use<Name extends DirectiveName>(
  name: Name,
  args: Partial<DirectiveArguments<Name>> = {},
): DirectiveUse {
  return { name, args };
}

/** The directive, unless it would have no arguments. */
export function useIfNeeded<Name extends DirectiveName>(
  name: Name,
  args: Partial<DirectiveArguments<Name>>,
): DirectiveUse[] {
  return Object.values(args).some((value) => value !== undefined) ? [use(name, args)] : [];
}

/** `value`, unless the model would assume it anyway. */
export function unlessDefault<T>(value: T, assumed: T): T | undefined {
  return value === assumed ? undefined : value;
}
