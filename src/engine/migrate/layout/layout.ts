import type { QualifiedName } from "../../../core/model/model";

/**
 * The physical structure of a database, with the model's names on it. It is plain JSON, and has this one type whether
 * it comes from the model, from `layout.json`, from the embedded database or from the catalogue.
 */
export interface Layout {
  readonly enums: readonly Enum[];
  readonly tables: readonly TableLayout[];
}

export const EMPTY_LAYOUT: Layout = { enums: [], tables: [] };

/** How a part is recognised from one model to the next. */
export interface Modelled {
  readonly modelName: string;
  /** A junction goes by both of its ends, so that either can be renamed without `@renamed`. */
  readonly alias?: string;
  /** The names that `@renamed` says it may have had. A layout keeps them, so that each rename happens once. */
  readonly formerly?: readonly string[];
}

interface Part extends Modelled {
  /** It was in the database before Espalier knew of it. */
  readonly adopted?: true;
  /** The model no longer maps it. */
  readonly unmapped?: true;
}

export interface Enum extends Part {
  readonly storage: "NATIVE" | "TEXT" | "INT";
  /** Only with NATIVE storage. */
  readonly type?: QualifiedName;
  readonly values: readonly EnumValueLayout[];
}

export interface EnumValueLayout extends Modelled {
  readonly stored: string;
}

export interface TableLayout extends Part, QualifiedName {
  /** Espalier neither creates nor changes it. */
  readonly readOnly?: true;
  readonly audited?: true;
  /** It is or was audited, so there may be records to carry along. */
  readonly hasHistory?: true;
  readonly columns: readonly ColumnLayout[];
  readonly constraints: readonly Constraint[];
}

export interface ColumnLayout extends Part {
  readonly name: string;
  /** With its modifiers, as `format_type` spells it. */
  readonly type: string;
  /** The built-in scalar that it holds, or else the `modelName` of its enum. */
  readonly scalar?: string;
  readonly enum?: string;
  readonly secret?: "password" | "encrypted" | "encrypted list";
  readonly notNull?: true;
  readonly default?: string;
  /** The model does not state the default: Espalier adds it for rows that plain SQL writes. */
  readonly impliedDefault?: true;
  /** `@default(database: true)`. */
  readonly filledByDatabase?: true;
  readonly identity?: true;
  readonly generated?: string;
  /** The `@extra` fields kept inside it, each under its `modelName`. */
  readonly extras?: readonly Extra[];
  /** For a discriminator that is text and no enum, what it holds for each variant. */
  readonly variants?: readonly EnumValueLayout[];
  /** The views that read it when it was adopted. */
  readonly views?: readonly string[];
  /** Only in the model's own layout. */
  readonly fills?: readonly Fill[];
}

export interface Extra extends Modelled {
  readonly enum?: string;
}

/** How the rows that exist get a value. */
export interface Fill {
  readonly sql: string;
  /** Picks the rows of one variant. */
  readonly where?: string;
  /** It stands in for a column's default, and so fills a new column only. */
  readonly isDefault?: true;
}

interface ConstraintBase {
  readonly name: string;
  readonly adopted?: true;
  /** The model does not state it, so it is not added to adopted columns. */
  readonly implied?: true;
}

export interface KeyLayout extends ConstraintBase {
  readonly kind: "primary key" | "unique key";
  readonly columns: readonly string[];
}

export interface IndexLayout extends ConstraintBase {
  readonly kind: "index";
  readonly columns: readonly string[];
  readonly descending?: readonly string[];
}

export interface CheckLayout extends ConstraintBase {
  readonly kind: "check";
  readonly sql: string;
}

export interface ForeignKey extends ConstraintBase {
  readonly kind: "foreign key";
  readonly columns: readonly string[];
  readonly target: QualifiedName;
  readonly references: readonly string[];
  readonly onDelete: "RESTRICT" | "CASCADE" | "SET_NULL";
  readonly relation?: Modelled;
}

export type Constraint = KeyLayout | IndexLayout | CheckLayout | ForeignKey;

/** Marks are present or absent, so that `layout.json` holds only what is true. */
export function mark(condition: unknown): true | undefined {
  return condition ? true : undefined;
}

export function unlessEmpty<T>(items: readonly T[]): readonly T[] | undefined {
  return items.length > 0 ? items : undefined;
}

export function primaryKeyOf(table: TableLayout): readonly string[] {
  return table.constraints.flatMap((constraint) => (constraint.kind === "primary key" ? constraint.columns : []));
}
