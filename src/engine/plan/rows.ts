import type { AggregateFunction } from "../../core/api/aggregate-functions";
import type { Operator } from "../../core/api/operators";
import type { Entity, Field } from "../../core/model/model";
import type { ValueForm } from "../../core/values/form";

// The plan nodes that pick rows and values. They refer to each other, so they share a file.

export type Operand = string | null | LateOperand;

/** An operand of a cached plan, worked out anew from each request's bindings. */
export type LateOperand = (bindings: readonly unknown[]) => string | null;

/** Two-valued. `NOT` is pushed down to the leaves, where it leaves indexes usable. */
export type Condition =
  | { readonly kind: "constant"; readonly value: boolean }
  | { readonly kind: "and" | "or"; readonly parts: readonly Condition[] }
  | TestCondition
  | ExistsCondition
  | ReachedCondition;

export interface TestCondition {
  readonly kind: "test";
  readonly negated: boolean;
  readonly value: Expression;
  /** `ne` and `notIn` are negations of others. */
  readonly operator: Exclude<Operator, "ne" | "notIn">;
  readonly operand: Operand;
}

export interface ExistsCondition {
  readonly kind: "exists";
  readonly negated: boolean;
  readonly rows: RowSet;
}

/** Holds for the nodes that a walk reaches from those that match `start`, and if `inclusive` for those too. */
export interface ReachedCondition {
  readonly kind: "reached";
  readonly negated: boolean;
  readonly walk: Walk;
  readonly start: Condition;
  readonly inclusive: boolean;
}

export type Expression = FieldExpression | AggregateExpression | RelatedExpression | GroupKeyExpression;

interface ExpressionBase {
  readonly form: ValueForm;
  readonly nullable: boolean;
}

export interface FieldExpression extends ExpressionBase {
  readonly kind: "field";
  readonly field: Field;
  /** On other rows the value is null, and is not evaluated. */
  readonly visible: Condition;
  /** Keys of a JSON value that are left out where their own condition fails. */
  readonly keys: readonly { readonly name: string; readonly visible: Condition }[];
}

export type AggregateExpression = ExpressionBase & { readonly kind: "aggregate" } & (
    { readonly fn: "count" } | { readonly fn: AggregateFunction; readonly of: FieldExpression }
  );

/** A value of a to-one relation's row, or an aggregate of a to-many relation's rows. */
interface RelatedExpression extends ExpressionBase {
  readonly kind: "related";
  readonly rows: RowSet;
  readonly value: Expression;
}

export interface GroupKeyExpression extends ExpressionBase {
  readonly kind: "groupKey";
  readonly index: number;
}

/** Rows of one entity. `where` holds the viewer's rules already. */
export interface RowSet {
  readonly entity: Entity;
  readonly link: RowSource;
  readonly where: Condition;
}

/** How rows belong to the row that encloses them. */
export type RowSource =
  | { readonly kind: "table" }
  | RelationLink
  | { readonly kind: "walk"; readonly walk: Walk }
  | { readonly kind: "subtree"; readonly walk: Walk; readonly link: RelationLink };

export type RelationLink = DirectLink | JunctionLink;

export interface DirectLink {
  readonly kind: "direct";
  /** `near` is of the enclosing row. */
  readonly pairs: readonly FieldPair[];
  /** Whether several rows can match. */
  readonly many: boolean;
  /** Whether the model has an index on the `far` values. */
  readonly indexed: boolean;
  /** Of the enclosing row: where it fails, no row is related. */
  readonly open: Condition;
}

interface JunctionLink {
  readonly kind: "junction";
  readonly junction: RowSet & { readonly link: DirectLink };
  /** `near` is of the junction's row. */
  readonly pairs: readonly FieldPair[];
}

export interface FieldPair {
  readonly near: FieldExpression | GroupKeyExpression;
  readonly far: FieldExpression;
}

/** Repeats a step from node to node. */
export interface Walk {
  readonly direction: "up" | "down";
  /** To the parent or the children. It leaves out hidden nodes, so that the walk stops at them. */
  readonly step: RowSet & { readonly link: DirectLink };
  /** Tells one node from another. */
  readonly key: readonly FieldExpression[];
  readonly maxDepth?: number;
}

export interface OrderTerm {
  readonly value: Expression;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
  /** The path to the value, which tells one order's cursors from another's. */
  readonly label: string;
}
