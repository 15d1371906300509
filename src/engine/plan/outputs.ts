import type { Bucket } from "../../core/api/groups";
import type { Entity, Field } from "../../core/model/model";
import type { Condition, Expression, FieldExpression, Operand, OrderTerm, RowSet, Walk } from "./rows";

/** One statement that builds JSON, and the tree walks that finish it. */
export interface ReadPlan {
  readonly output: Output;
  /** With it the statement gives one `output` for each of a list of keys. */
  readonly keyed?: Keyed;
  readonly stages: readonly Stage[];
  /** Whether what it reads counts against `limits.rows`. Its bytes always count. */
  readonly counted: boolean;
}

export interface Keyed {
  readonly fields: readonly FieldExpression[];
  /** Where to find each key's row. Without it the key is all that is known of the row. */
  readonly rows?: RowSet;
  /** It reads one row or many in the round trip of a write, so a key may be one that an insert passes on. */
  readonly afterWrite?: "one" | "many";
}

/** What JavaScript does better than SQL, for all nodes of a level at once. */
export type Stage = {
  readonly walk: Walk;
  /** The steps are held in memory, so past this many the walk fails. */
  readonly mostSteps: number;
} & (
  | { readonly kind: "depth" }
  | {
      readonly kind: "descendants";
      readonly siblingOrder: readonly OrderTerm[];
      readonly where: Condition;
      readonly slice: Slice;
      /** Keyed by `walk.key`. */
      readonly rows: ReadPlan;
    }
);

export interface Slice {
  readonly limit?: number;
  readonly offset: number;
}

/** A piece of the response. */
export type Output =
  | { readonly kind: "constant"; readonly value: string | null }
  | ValueOutput
  | ObjectOutput
  | RowOutput
  | { readonly kind: "one"; readonly rows: RowSet; readonly row: RowOutput }
  | ListOutput
  | { readonly kind: "aggregate"; readonly rows: RowSet; readonly object: ObjectOutput }
  /** An aggregate's `list` of one field. */
  | { readonly kind: "values"; readonly item: Output; readonly order: readonly OrderTerm[]; readonly grouped: boolean }
  | GroupsOutput
  | ConnectionOutput
  /** A connection's `edges` or `nodes`. */
  | { readonly kind: "page"; readonly item: Output }
  | { readonly kind: "pageFact"; readonly fact: PageFact }
  | { readonly kind: "stage"; readonly index: number; readonly stage: Stage }
  /** `output`, which the schema says is never null. */
  | { readonly kind: "required"; readonly output: Output; readonly subject: string }
  /** `output` where `when` holds, and otherwise `FORBIDDEN`. */
  | { readonly kind: "guarded"; readonly when: Condition; readonly output: Output; readonly subject: string }
  /** The place of a scalar that a resolver gives. `index` is among the planner's `resolved`. */
  | { readonly kind: "resolved"; readonly index: number }
  /** The field could not be planned; executing it gives the error. */
  | { readonly kind: "failed"; readonly error: Error };

export interface ValueOutput {
  readonly kind: "value";
  readonly value: Expression;
  /** Of an encrypted JSON value, which only JavaScript can open: the one field to take, or the keys to leave out. */
  readonly sealed?: { readonly take: Field } | { readonly omit: readonly string[] };
}

export interface ObjectOutput {
  readonly kind: "object";
  readonly entries: readonly Entry[];
}

export interface Entry {
  /** The response key. */
  readonly key: string;
  readonly output: Output;
}

/** A row of an entity, with a shape for each type that it can have. */
export interface RowOutput {
  readonly kind: "row";
  readonly entity: Entity;
  readonly shapes: readonly RowShape[];
}

export interface RowShape {
  readonly entity: Entity;
  /** Tells the variant. */
  readonly when: Condition;
  /** An output that all shapes have alike is one object, which keeps nested variants from multiplying. */
  readonly entries: readonly Entry[];
  /** The fields of the instance that the user's code gets; undefined where no code runs. */
  readonly instance?: readonly FieldExpression[];
}

export interface ListOutput {
  readonly kind: "list";
  readonly rows: RowSet;
  readonly order: ListOrder;
  readonly slice: Slice;
  readonly item: RowOutput;
}

export type ListOrder =
  | { readonly by: "terms"; readonly terms: readonly OrderTerm[] }
  | { readonly by: "rootFirst" }
  /** Depth first. SQL does that well only in a shallow tree, so `staged` answers for a deep one. */
  | { readonly by: "path"; readonly siblings: readonly OrderTerm[]; readonly staged: Output };

export interface GroupsOutput {
  readonly kind: "groups";
  readonly rows: RowSet;
  readonly keys: readonly { readonly value: FieldExpression; readonly bucket?: DateBucket }[];
  readonly having: Condition;
  readonly order: readonly OrderTerm[];
  readonly slice: Slice;
  readonly item: ObjectOutput;
}

export interface DateBucket {
  readonly unit: Bucket;
  readonly timeZone: Operand;
}

export type PageFact = "cursor" | "startCursor" | "endCursor" | "hasNextPage" | "hasPreviousPage" | "totalCount";

/** A page is read from `start` towards `end`; when `backward`, those are `before` and `after` and `order` is reversed. */
export interface ConnectionOutput {
  readonly kind: "connection";
  readonly rows: RowSet;
  readonly order: readonly OrderTerm[];
  readonly signature: string;
  /** The order holds a hidden value, so the statement leaves its cursors for JavaScript to encrypt. */
  readonly encrypted: boolean;
  readonly backward: boolean;
  readonly size: number;
  /** `last`, where `first` is given too. */
  readonly tail?: number;
  readonly start?: Keyset;
  readonly end?: Keyset;
  readonly object: ObjectOutput;
}

/** A cursor's value for each term of the order. A null is known when planning. */
export type Keyset = readonly Operand[];
