// Follows a view's columns to the tables that they come from, and finds the sets of them that identify a row.

import { plainColumns, type CatalogColumn, type CatalogTable } from "../../engine/migrate/catalog";
import type { CatalogView, SourceColumn, ViewQuery } from "../../engine/migrate/catalog-views";
import { sameItems } from "./plan";

/** The column of a table that a view passes through. */
export interface Origin {
  readonly table: CatalogTable;
  readonly column: CatalogColumn;
  /** Columns with the same path come from the same row. A view may read one table twice. */
  readonly path: string;
  readonly notNull: boolean;
}

export interface RowShape {
  readonly origins: readonly (Origin | undefined)[];
  /** Each key is a list of column indexes, and the best comes first. An empty key means that there is at most one row. */
  readonly keys: readonly (readonly number[])[];
}

const UNKNOWN: RowShape = { origins: [], keys: [] };

export class RowShapes {
  readonly #shapes = new Map<string, RowShape>();

  /** Both maps are by `id`. */
  constructor(
    private readonly tables: ReadonlyMap<string, CatalogTable>,
    private readonly views: ReadonlyMap<string, CatalogView>,
  ) {}

  of(id: string): RowShape {
    const [known, table, view] = [this.#shapes.get(id), this.tables.get(id), this.views.get(id)];
    if (known || !table) return known ?? UNKNOWN;
    // Two views can be redefined so that each reads the other.
    this.#shapes.set(id, UNKNOWN);
    const { origins, keys } = view
      ? this.#ofQuery(view.query)
      : { origins: table.columns.map((column) => ({ table, column, path: "", notNull: column.notNull })), keys: [] };
    const shape = { origins, keys: [...keys, ...indexedKeys(table)] };
    this.#shapes.set(id, shape);
    return shape;
  }

  #ofQuery(query: ViewQuery): RowShape {
    const sources = query.sources.map((source) =>
      source.query ? this.#ofQuery(source.query) : this.of(source.table ?? ""),
    );
    const origins = query.outputs.map((output) => {
      const origin = output && sources[output.source]?.origins[output.column];
      if (!origin) return undefined;
      const notNull = origin.notNull && !query.sources[output.source]?.outerJoinedTo;
      return { ...origin, path: `${output.source}/${origin.path}`, notNull };
    });
    return { origins, keys: query.repeatsRows ? [] : keysOf(query, sources, origins) };
  }
}

function indexedKeys({ indexes, columns, inherited }: CatalogTable): number[][] {
  // A unique index does not cover the rows of the tables that inherit from this one.
  return indexes
    .filter(({ unique }) => unique && !inherited)
    .sort((a, b) => Number(b.primary) - Number(a.primary))
    .map((index) => plainColumns(index)?.map((name) => columns.findIndex((column) => column.name === name)))
    .filter((key) => key !== undefined);
}

function keysOf(query: ViewQuery, sources: readonly RowShape[], origins: RowShape["origins"]): number[][] {
  const indexOf = (wanted: SourceColumn | number | undefined): number =>
    typeof wanted === "number"
      ? wanted
      : query.outputs.findIndex((output) => output && wanted && idOf(output) === idOf(wanted));
  const identifies = (key: readonly number[]) => identifiesRow(query, sources, key);
  const keys: number[][] = [];
  const tryKey = (candidate: readonly number[]): void => {
    let key = [...new Set(candidate)].filter((index) => index >= 0);
    if (key.length === 0 || !identifies(key)) return;
    for (const index of key.toReversed()) {
      const shorter = key.filter((other) => other !== index);
      if (shorter.length > 0 && identifies(shorter)) key = shorter;
    }
    if (!keys.some((other) => sameItems(other, key))) keys.push(key);
  };

  const ofSources = sources.map(({ keys }, source) =>
    keys.map((key) => key.map((column) => indexOf({ source, column }))),
  );
  ofSources.flat().forEach(tryKey);
  if (query.groupedBy) tryKey(query.groupedBy.map(indexOf));
  const isRequired = (index: number) => origins[index]?.notNull ?? false;
  // Columns are dropped from the end, so those of the sources' keys go first.
  if (!keys.some((key) => key.every(isRequired))) tryKey([...ofSources.flat(2), ...origins.keys()].filter(isRequired));
  return identifies([]) ? [...keys, []] : keys;
}

function idOf({ source, column }: SourceColumn): string {
  return `${source}.${column}`;
}

/** Works out all that the values of these outputs determine, through the sources' keys and the query's equalities. */
function identifiesRow(query: ViewQuery, sources: readonly RowShape[], outputs: readonly number[]): boolean {
  const columns = new Set(outputs.flatMap((index) => query.outputs[index] ?? []).map(idOf));
  const rows = new Set<number>();
  const isKnown = (column: SourceColumn) => rows.has(column.source) || columns.has(idOf(column));
  // Whether an outer join finds a match can differ between the rows that it keeps.
  const isSettled = (source: number) => query.sources[source]?.outerJoinedTo?.every((kept) => rows.has(kept)) ?? true;
  for (let count = -1; count < columns.size + rows.size;) {
    count = columns.size + rows.size;
    for (const { column, other, outer } of query.equalities)
      if ((!other || isKnown(other)) && ((other && !outer) || isSettled(column.source))) columns.add(idOf(column));
    sources.forEach(({ keys }, source) => {
      if (
        keys.some((key) => (key.length === 0 ? isSettled(source) : key.every((column) => isKnown({ source, column }))))
      )
        rows.add(source);
    });
  }
  if (rows.size === sources.length) return true;
  return (
    query.groupedBy?.every((each) => (typeof each === "number" ? outputs.includes(each) : each && isKnown(each))) ??
    false
  );
}
