import type { Rate } from "../common/limits";
import type { Location } from "../common/problems";
import type { ScalarName } from "../scalars/names";
import type { Rounding } from "../scalars/scalar";

/** The checked model. It is immutable, and its parts refer to each other directly. */
export interface Model {
  /** Every stored type: variants and their bases, retired types, and the tables of junctions and counters. */
  readonly entities: readonly Entity[];
  readonly enums: readonly EnumType[];
  readonly scalars: readonly CustomScalar[];
  /** Interfaces without `@entity`. Their fields are already copied into the entities that implement them. */
  readonly interfaces: readonly InterfaceType[];
  /** The fields that call a database function, except those that are a computed `Field`. */
  readonly functions: readonly FunctionField[];
  readonly resultTypes: readonly ResultType[];
  /** The rules from `extend schema @allow`. */
  readonly allow: readonly AllowRule[];
  /** Whether the project has subscriptions of its own, and so a table for `ctx.publish`. It is set once its code is loaded. */
  readonly hasMessages?: boolean;
  /** Set by `extend schema @idempotency`. */
  readonly idempotency?: { readonly keepSeconds: number };
  /** Set by `extend schema @jobs`, or by any `@event`. */
  readonly jobs?: { readonly events: readonly RowEvent[] };
  /** From `extend schema @database`. Without a `timeZone`, requests run in UTC. */
  readonly database?: { readonly timeZone?: string; readonly showRaise: boolean };
  readonly rowSecurity?: RowSecurity;
}

export interface Described {
  readonly name: string;
  readonly description?: string;
  readonly label?: string;
  readonly renamedFrom?: string;
  readonly location?: Location;
}

export interface QualifiedName {
  /** Undefined means the connection's default schema. */
  readonly schema?: string;
  readonly name: string;
}

export type WriteAction = "CREATE" | "UPDATE" | "DELETE";
export type Action = "READ" | "HISTORY" | WriteAction;

/**
 * A filter or value from a directive's argument, as JSON: enum values are their names, numbers that a double
 * cannot hold are lossless numbers, and a filter may hold `{ _claim: "sub" }` in place of a value.
 */
export type Literal = unknown;

/** An `@event`. That of a base covers its variants. */
export interface RowEvent {
  readonly name: string;
  readonly entity: Entity;
  readonly on: readonly WriteAction[];
  readonly when?: Literal;
  readonly location?: Location;
}

export interface RowSecurity {
  /** The database roles that a token may claim. The first is for a token that claims none. */
  readonly roles: readonly string[];
  readonly anonymous?: string;
  readonly roleClaim: string;
}

export interface AllowRule {
  readonly to: readonly Action[];
  readonly roles?: readonly string[];
  readonly public: boolean;
  readonly where?: Literal;
  /** What must hold once an update is done. Without it, `where` must hold then too. */
  readonly after?: Literal;
  readonly location?: Location;
}

export interface RequireRule {
  readonly where: Literal;
  /** The roles that are exempt. */
  readonly except: readonly string[];
  readonly location?: Location;
}

/** A filter from `@rule`, which access rules use as `{ _rule: name }`. It allows nothing by itself. */
export interface NamedRule {
  readonly name: string;
  readonly where: Literal;
  readonly location?: Location;
}

export interface Entity extends Described {
  /** The root fields' names: `product` and `products`. */
  readonly singular: string;
  readonly plural: string;
  readonly table: QualifiedName;
  /** Whether this is a generated junction, a counter or a result type. It has no class, row rules or root fields. */
  readonly internal: boolean;
  readonly readOnly: boolean;
  /** Whether `table` is a view, which can be written like a table but which migrations leave alone. */
  readonly view: boolean;
  /** False if something other than Espalier creates and changes the table. */
  readonly migrate: boolean;
  /** False lets a request write one row even if the table cannot roll back, as a MyISAM table cannot. */
  readonly transactional: boolean;
  readonly omit: readonly WriteAction[];
  readonly retired?: { readonly reason: string };
  readonly audited: boolean;
  readonly live?: { readonly poll: boolean };
  /** Whether its table has the triggers that live queries need, on a database that can have those. */
  readonly logsChanges?: true;
  /** Inherited fields come first. The list includes *link fields*, the foreign key fields such as `categoryId`. */
  readonly fields: readonly Field[];
  readonly relations: readonly Relation[];
  /** It is absent only on a `readOnly` entity. */
  readonly primaryKey?: Key;
  readonly uniqueKeys: readonly Key[];
  /** The keys from `@unique(where:)`. They name no row, since the rows outside the condition may share values. */
  readonly partialKeys: readonly Key[];
  /** The indexes from `@index`. The index on a foreign key is in `OwnerRelation.index`. */
  readonly indexes: readonly Index[];
  /** The checks from `@check`, on the type and on its fields. */
  readonly checks: readonly Check[];
  readonly tree?: Tree;
  /** The field that has `@tenant`, or that holds the link of the relation that has it. */
  readonly tenant?: Field;
  readonly position?: Numbering;
  readonly sequences: readonly Sequence[];
  /** Set if this is the table of a sequence's counters. */
  readonly counts?: Numbering;
  /** When the row was deleted: the `@softDelete` field, or a hidden one on an entity that such deletes cascade to. */
  readonly softDelete?: Field;
  /** Whether the model declares `softDelete`. If not, a row is kept only when it is deleted with another. */
  readonly restorable?: true;
  readonly search?: Search;
  /** The interfaces without `@entity` that it implements, directly or not. */
  readonly interfaces: readonly InterfaceType[];
  readonly inheritance?: Inheritance;
  readonly allow: readonly AllowRule[];
  readonly require: readonly RequireRule[];
  readonly namedRules: readonly NamedRule[];
}

/** Whether the entity is stored in a table, with the constraints that the model states. */
export function hasTable({ readOnly, view }: Entity): boolean {
  return !readOnly && !view;
}

/** Whether migrations create and change the entity's table. */
export function isMigrated(entity: Entity): boolean {
  return hasTable(entity) && entity.migrate;
}

/**
 * Variants share their base's table. A variant has its own copies of the base's fields, relations, keys and rules,
 * and `discriminator` is always one of the entity's own `fields`.
 */
export type Inheritance =
  | { readonly kind: "base"; readonly discriminator: Field; readonly variants: readonly Entity[] }
  | {
      readonly kind: "variant";
      readonly discriminator: Field;
      readonly base: Entity;
      /** The discriminator's value: the name of an enum value, or a string. */
      readonly value: string;
    };

export interface InterfaceType extends Described {
  readonly interfaces: readonly InterfaceType[];
  /** The names of its fields and relations; their types are those of its implementations. */
  readonly members: readonly string[];
}

/** What fields and relations have in common. */
export interface MemberBase extends Described {
  readonly entity: Entity;
  readonly deprecationReason?: string;
  /** Inputs leave out `@readOnly` members and those that the server sets, such as timestamps. */
  readonly readOnly: boolean;
  readonly hidden: boolean;
  readonly retired?: { readonly reason: string };
  /** A link field that a relation added has the rules of that relation. */
  readonly allow: readonly AllowRule[];
}

export type ValueType =
  | { readonly kind: "scalar"; readonly base: ScalarName; readonly custom?: CustomScalar }
  | { readonly kind: "enum"; readonly enum: EnumType };

export interface Field extends MemberBase {
  readonly kind: "field";
  readonly type: ValueType;
  /** A list is `[T!]`, or `[T]` with `nullableItems`. */
  readonly list: boolean;
  readonly nullableItems: boolean;
  readonly required: boolean;
  readonly source: FieldSource;
  readonly format: ColumnFormat;
  /** The collation that a new column gets. */
  readonly collation?: string;
  readonly default?: FieldDefault;
  readonly role?: "createdAt" | "updatedAt" | "version";
  readonly trim: boolean;
  /** `@column(finite: true)`: NaN and the infinities are refused as input. The column is the same without it. */
  readonly finite: boolean;
  /** The SQL that wraps `{value}` when it is read and written. */
  readonly transform?: { readonly read?: SqlTemplate<"value">; readonly write?: SqlTemplate<"value"> };
  readonly password?: { readonly cost: number };
  readonly encrypted: boolean;
  readonly backfill?: SqlTemplate;
  /** The relation that added this field, when the model does not declare it. */
  readonly addedBy?: OwnerRelation;
}

/** The arguments of `@column`, with defaults filled in. For a list field it describes one item. */
export interface ColumnFormat {
  /** The column type without modifiers, as the dialect spells it. An encrypted field has the type of a String. */
  readonly type: string;
  readonly length?: number;
  /** The digits of a decimal, or the fraction digits of a second. */
  readonly precision?: number;
  readonly scale?: number;
  readonly round?: Rounding;
}

export type FieldSource =
  /** `generated` is the SQL of `@computed(stored: true)`. Errors show `description` in place of an internal name. */
  | { readonly kind: "column"; readonly name: string; readonly generated?: SqlTemplate; readonly description?: string }
  /** With `@function`, the value is what that function gives for the row, and `sql` is empty. */
  | { readonly kind: "computed"; readonly sql: SqlTemplate; readonly function?: QualifiedName }
  | { readonly kind: "extra"; readonly in: Field }
  /** `@resolver` on a scalar or enum field. Without `needs`, its code may read every stored field. */
  | { readonly kind: "resolver"; readonly needs?: readonly Field[] };

export type FieldDefault =
  /** A key that Espalier or an identity column makes. */
  | { readonly kind: "generated"; readonly by: "uuid" | "identity" }
  | { readonly kind: "value"; readonly value: Literal }
  | { readonly kind: "sql"; readonly sql: string }
  | { readonly kind: "claim"; readonly claim: string }
  | { readonly kind: "database" };

/** The SQL of a directive, split at its `{...}` references. */
export type SqlTemplate<Reference = Field> = readonly (string | { readonly reference: Reference })[];

export interface Key {
  readonly fields: readonly Field[];
  /** The name that a migration gives the constraint. An existing database may use another. */
  readonly constraint: string;
  /** Only the rows that meet this condition count. */
  readonly where?: SqlTemplate;
  /** Those of `fields` whose letter case makes no difference. */
  readonly ignoreCase?: readonly Field[];
  /** It is checked at the commit. */
  readonly deferred?: true;
}

export interface Index {
  readonly name: string;
  readonly parts: readonly { readonly field: Field; readonly descending: boolean }[];
  readonly where?: SqlTemplate;
  /** Undefined for a B-tree. */
  readonly using?: string;
}

export interface Check {
  readonly constraint: string;
  readonly sql: SqlTemplate;
  readonly message?: string;
  /** The field that has the `@check`, if it is not on the type. */
  readonly field?: Field;
}

export interface Search {
  /** Earlier fields weigh more. */
  readonly fields: readonly Field[];
  readonly language: string;
  /** The generated column that holds the words of `fields`. It is no field, so only searches and migrations see it. */
  readonly column: string;
  readonly index: string;
}

export interface Tree {
  readonly parent: OwnerRelation;
  readonly children: InverseRelation;
  readonly position?: Field;
}

/** An Int field that the server counts among the rows that have the same values of `group`. */
export interface Numbering {
  readonly field: Field;
  readonly group: readonly Field[];
}

export interface Sequence extends Numbering {
  /** An internal entity with a row for each group. Its key is a copy of the group, and its last field the last number. */
  readonly counter: Entity;
}

export type Relation = OwnerRelation | InverseRelation | JunctionRelation;
export type Member = Field | Relation;

interface RelationBase extends MemberBase {
  readonly target: Entity;
  readonly list: boolean;
}

/** The side that has the foreign key columns: many-to-one, or one-to-one when `fields` are a key. */
export interface OwnerRelation extends RelationBase {
  readonly kind: "owner";
  readonly list: false;
  readonly fields: readonly Field[];
  /** Fields of `target`, in the order of `fields`. */
  readonly references: readonly Field[];
  /** Every link field is required, and a foreign key guarantees that the target exists. */
  readonly required: boolean;
  /** The database may hide the target, as row-level security does, so even a required relation can read as null. */
  readonly nullable: boolean;
  readonly onDelete: "RESTRICT" | "CASCADE" | "SET_NULL";
  /** What a new foreign key does when the referenced key changes, and whether it is checked only at the commit. */
  readonly onUpdate?: "RESTRICT" | "CASCADE" | "SET_NULL";
  readonly deferred?: boolean;
  /** The foreign key's name; undefined with `constraint: false`. */
  readonly constraint?: string;
  /** The name of the index on `fields`; undefined with `index: false`, or where a key or index covers them. */
  readonly index?: string;
}

/** One-to-many, or the side of one-to-one that has no column. */
export interface InverseRelation extends RelationBase {
  readonly kind: "inverse";
  /** The relation of `target` that points back to this entity. */
  readonly owner: OwnerRelation;
}

export interface JunctionRelation extends RelationBase {
  readonly kind: "junction";
  readonly list: true;
  readonly junction: Entity;
  /** `near` is the relation from `junction` to this entity, and `far` is the one from `junction` to `target`. */
  readonly near: OwnerRelation;
  readonly far: OwnerRelation;
}

/** A field whose value is a function's result, or a part of one. */
export interface ResultField extends Described, Pick<Field, "list" | "nullableItems" | "required"> {
  /** The entity or the result type of its rows. */
  readonly target: Entity;
  readonly deprecationReason?: string;
  readonly allow: readonly AllowRule[];
}

export interface FunctionField extends ResultField {
  /** On an entity, the function's first parameter takes the row. */
  readonly parent: Entity | "Query" | "Mutation";
  /** The variants that inherit the field share this object. */
  readonly function: QualifiedName;
  readonly arguments: readonly FunctionArgument[];
  /** The `@rateLimit` of a mutation. */
  readonly rateLimit?: Rate;
  /** Set if the result is a scalar or an enum, or a list of them. `target` then has no type in the API. */
  readonly value?: Field;
}

export interface FunctionArgument extends Described, Pick<Field, "type" | "list" | "nullableItems" | "required"> {
  readonly deprecationReason?: string;
  readonly defaultValue?: Literal;
  /** The parameter's name and type, if `@column` gives them. */
  readonly parameter?: string;
  readonly parameterType?: string;
}

/** An object type that describes the columns of a function's result. Its entity is `internal`, and has no table. */
export interface ResultType {
  readonly entity: Entity;
  readonly nested: readonly NestedField[];
}

/** A column of a result type that holds a row, or an array of rows. */
export interface NestedField extends ResultField {
  readonly parent: Entity;
  readonly column: string;
}

export interface EnumType extends Described {
  readonly storage:
    { readonly as: "NATIVE"; readonly type: QualifiedName } | { readonly as: "TEXT" } | { readonly as: "INT" };
  /** The values, in declared order. */
  readonly values: readonly EnumValue[];
}

export interface EnumValue extends Described {
  /** What the column holds, and the member's value in the TypeScript enum: a number for INT storage. */
  readonly stored: string | number;
  readonly deprecationReason?: string;
}

/** `scalar Money @scalar(base: "Decimal")`. Its field directives are already applied to the fields of that type. */
export interface CustomScalar extends Described {
  readonly base: ScalarName;
}
