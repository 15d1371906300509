import type { QualifiedName } from "../../../../core/model/model";

/** What PostgreSQL's catalogue says. `observe` makes a Layout of it, and `pull` a model. */
export interface Catalogue {
  /** `current_schema()`. */
  readonly defaultSchema: string;
  /** All but PostgreSQL's own and Espalier's, whichever were asked for. */
  readonly schemas: readonly string[];
  /** By schema, then name. */
  readonly relations: readonly CatalogueRelation[];
  /** Of every schema, since a column may use another schema's. */
  readonly enums: readonly CatalogueEnum[];
}

export type FullName = Required<QualifiedName>;

export interface CatalogueRelation extends FullName {
  readonly oid: string;
  readonly kind: "table" | "partitioned" | "view" | "materialized view" | "foreign";
  /** For a partition, the table at the top. */
  readonly partitionOf?: FullName;
  readonly comment?: string;
  /** Whether this role may SELECT any of its columns. */
  readonly readable: boolean;
  /** Whether other tables inherit from it with INHERITS, so that it shows their rows too. */
  readonly inherited: boolean;
  /** Whether a materialized view has been filled; true for all others. */
  readonly populated: boolean;
  /** Whether a trigger runs before each inserted row, and so may fill columns. */
  readonly fillsOnInsert: boolean;
  /** In the table's order. */
  readonly columns: readonly CatalogueColumn[];
  /** Those of primary keys and unique constraints too. */
  readonly indexes: readonly CatalogueIndex[];
  readonly foreignKeys: readonly CatalogueForeignKey[];
  readonly checks: readonly { readonly name: string; readonly sql: string }[];
  /** The enabled triggers that call Espalier's audit function. */
  readonly auditTriggers: readonly { readonly name: string; readonly arguments: readonly string[] }[];
}

export interface CatalogueColumn {
  readonly name: string;
  readonly comment?: string;
  readonly readable: boolean;
  /** As declared, in `format_type`'s spelling with modifiers. */
  readonly declaredType: string;
  /** The same through all domains, also those of an array's items. An array's ends in `[]`. */
  readonly type: string;
  /** As declared: 2 for `integer[][]`. PostgreSQL does not enforce it. */
  readonly dimensions: number;
  /** Where `type`, or its item, is an enum. */
  readonly enum?: FullName;
  /** The column's or its domain's, unless it is NOT VALID. */
  readonly notNull: boolean;
  /** The column's or its domain's; absent for a generated column. A serial's is `nextval(...)`. */
  readonly default?: string;
  readonly identity?: "always" | "by default";
  readonly generated?: string;
  /** The views that read it. */
  readonly views?: readonly string[];
}

export interface CatalogueIndex {
  /** The constraint's name too, where it has one. */
  readonly name: string;
  readonly primary: boolean;
  readonly unique: boolean;
  /** Its key columns, without INCLUDE; null for an expression. */
  readonly columns: readonly (string | null)[];
  readonly descending: readonly boolean[];
  readonly method: string;
  readonly partial: boolean;
  readonly valid: boolean;
}

export interface CatalogueForeignKey {
  readonly name: string;
  readonly columns: readonly string[];
  readonly target: FullName;
  readonly references: readonly string[];
  readonly onDelete: "NO ACTION" | "RESTRICT" | "CASCADE" | "SET NULL" | "SET DEFAULT";
  /** False for NOT VALID: old rows may dangle. */
  readonly validated: boolean;
  /** A partition's copy of its parent's. */
  readonly inherited: boolean;
  /** With PERIOD, from PostgreSQL 18: its last column lies within the target's, and need not equal it. */
  readonly temporal: boolean;
}

export interface CatalogueEnum extends FullName {
  readonly labels: readonly string[];
  readonly comment?: string;
}

/** The columns of a valid index over plain columns and all rows. Only such a unique index is a key. */
export function plainColumns({ columns, partial, valid }: CatalogueIndex): readonly string[] | undefined {
  return valid && !partial && columns.every((column) => column !== null) ? columns : undefined;
}
