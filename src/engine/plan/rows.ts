// The plan nodes for the values of a row, and for the ways from one row to others.

import type { AggregateFunction } from "../../core/api/aggregate-functions";
import type { Field } from "../../core/model/model";
import type { ValueForm } from "../../core/values/form";
import type { BoundFunction } from "../functions/bind";
import type { Condition } from "./condition";
import type { RowSet } from "./row-set";

/** A value to compare with, as the text that `ValueForm.toOperand` gives. */
export type Operand = string | null | LateOperand;

/** An operand of a cached plan, which is computed from each request's bindings. */
export type LateOperand = (bindings: readonly unknown[]) => string | null;

export type Expression = FieldExpression | AggregateExpression | RelatedExpression | GroupKeyExpression;

interface ExpressionBase {
  readonly form: ValueForm;
  readonly nullable: boolean;
}

export interface FieldExpression extends ExpressionBase {
  readonly kind: "field";
  readonly field: Field;
  /** Where this fails, the value is null and must not be computed. */
  readonly visible: Condition;
  /** The keys to remove from a JSON object, each on the rows where its condition fails. */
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

/** How the rows are reached from the enclosing row. `subtree` follows `link` from that row and all below it. */
export type RowSource =
  | { readonly kind: "table" }
  | RelationLink
  | { readonly kind: "walk"; readonly walk: Walk }
  | { readonly kind: "subtree"; readonly walk: Walk; readonly link: RelationLink }
  | CallSource
  | NestedSource;

/** The rows that a function returns. A scalar result is a row with one column. */
export interface CallSource {
  readonly kind: "call";
  readonly bound: BoundFunction;
  /** The value of each of `bound.arguments`, as the text of `ValueForm.toText`. Undefined leaves it to its default. */
  readonly operands: readonly (Operand | undefined)[];
  /** Whether `Reader.call` has already run the function. What it returned is then at `bindings[KEYS]`. */
  readonly done: boolean;
}

/** The row, or the array of rows, in a column of a function's result. */
export interface NestedSource {
  readonly kind: "nested";
  readonly column: string;
  readonly list: boolean;
}

export type RelationLink = DirectLink | JunctionLink;

export interface DirectLink {
  readonly kind: "direct";
  /** The values that must be equal. `near` belongs to the enclosing row, and `far` to the related one. */
  readonly pairs: readonly FieldPair[];
  /** Whether several rows can match. */
  readonly many: boolean;
  /** Whether the model has an index on the `far` values. */
  readonly indexed: boolean;
  /** A condition on the enclosing row. Where it fails, no row is related. */
  readonly open: Condition;
}

interface JunctionLink {
  readonly kind: "junction";
  readonly junction: RowSet<DirectLink>;
  /** `near` belongs to the junction's row, and `far` to the related one. */
  readonly pairs: readonly FieldPair[];
}

export interface FieldPair {
  readonly near: FieldExpression | GroupKeyExpression;
  readonly far: FieldExpression;
}

/** The same link, followed from its far end. */
export function reversed(link: DirectLink): DirectLink {
  const pairs = link.pairs.flatMap(({ near, far }) => (near.kind === "field" ? { near: far, far: near } : []));
  return { ...link, pairs, many: !link.many };
}

/** A walk through a tree, which repeats one step from node to node. */
export interface Walk {
  readonly direction: "up" | "down";
  /** The step to the parent or the children. It excludes hidden nodes, so the walk stops at them. */
  readonly step: RowSet<DirectLink>;
  /** The values that identify a node. */
  readonly key: readonly FieldExpression[];
  readonly maxDepth?: number;
}

export interface OrderTerm {
  readonly value: Expression;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
  /** The path to the value in `orderBy`, which goes into the signature of cursors. */
  readonly label: string;
}
