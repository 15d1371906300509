// What a view's query does with the columns that it reads, in the same terms for every dialect. From this, `pull` infers
// the view's keys, relations and writability.

import type { WriteAction } from "../../core/model/model";

export interface CatalogView {
  /** The `id` of its `CatalogTable`. */
  readonly id: string;
  readonly query: ViewQuery;
  /** How the view takes each write that it takes: by passing it to its one source, or through a trigger or a rule. */
  readonly writes: Readonly<Partial<Record<WriteAction, "automatic" | "trigger">>>;
  /** Whether it uses its sources with the privileges of the current role, and not with those of its owner. */
  readonly runsAsInvoker: boolean;
}

export interface ViewQuery {
  readonly sources: readonly ViewSource[];
  /** For each column of the result, in order, the column that it passes through unchanged, if any. */
  readonly outputs: readonly (SourceColumn | undefined)[];
  readonly equalities: readonly Equality[];
  /** Set if the query gives one row for each group, as with GROUP BY or DISTINCT. A number is an index of `outputs`. */
  readonly groupedBy?: readonly (SourceColumn | number | undefined)[];
  /** Whether one combination of source rows, or one group, can give several rows. */
  readonly repeatsRows: boolean;
}

/** An item of the FROM clause. One with neither `table` nor `query`, such as a function, is opaque. */
export interface ViewSource {
  /** The `id` of a table or a view. */
  readonly table?: string;
  readonly query?: ViewQuery;
  /**
   * Set if outer joins can fill its columns with nulls. It lists the sources whose rows those joins keep, by their
   * indexes. A full join keeps the rows of both sides.
   */
  readonly outerJoinedTo?: readonly number[];
}

export interface SourceColumn {
  /** An index of `sources`. */
  readonly source: number;
  /** An index of the table's `columns`, or of the query's `outputs`. */
  readonly column: number;
}

/** A condition that `column` equals `other`, or without `other`, a constant. */
export interface Equality {
  readonly column: SourceColumn;
  readonly other?: SourceColumn;
  /** It is the condition of an outer join that makes `column` optional, so it holds only where the join finds a row. */
  readonly outer: boolean;
}
