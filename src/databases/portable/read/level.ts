// A level is the rows of one field for all its enclosing rows. This file chooses and caches its statements.

import { getOrCreate } from "../../../core/common/util";
import type { Bindings } from "../../../engine/plan/inputs";
import type { Slice } from "../../../engine/plan/outputs";
import type { RowSet } from "../../../engine/plan/row-sets";
import type { KeyTexts } from "../../../engine/read/reader";
import { sizeOf } from "../connection/connection";
import type { ResultRow } from "../database";
import type { CompiledStatement, Sql, Statement } from "../sql";
import type { ReadContext } from "./context";
import { bindBatch, inBatches, MAX_KEYS, type KeyBatch, type KeysSql, type Sought } from "./keys";
import { type Scan, scanOf } from "./scan";
import { compileChecked, type Row, SelectList } from "./select";
import {
  manyKeysStatement,
  numberedStatement,
  oneKeyStatement,
  pickedStatement,
  pickingKey,
  type Query,
} from "./statements";
import type { TableRow } from "./table";

/** A part of a level's rows, which has a statement of its own. */
export interface Range {
  readonly conditions: readonly Sql[];
  readonly order: readonly Sql[];
}

export interface LevelOptions {
  readonly rows: RowSet;
  readonly row: TableRow;
  readonly sought: Sought;
  /** Gives undefined for an enclosing row that has no rows here, or whose rows the response does not show. */
  readonly keyOf: (parent: Row) => KeyTexts | undefined;
  /** The rows of each range follow those of the one before. */
  readonly ranges?: readonly Range[];
  readonly descending?: boolean;
  readonly slice?: Slice;
  /** Set if each key has one row, unless a view breaks its own key. The first is then taken. */
  readonly single?: boolean;
  readonly groups?: Query["groups"];
  readonly scan?: (keys: KeysSql) => Scan;
  /** Picks the rows that the response shows, from those of one key. */
  readonly shown?: (rows: readonly Row[]) => readonly Row[];
  /** Set if it may read many rows that the response does not show. */
  readonly readsMore?: boolean;
}

/** Tells the rows of one key apart, where each enclosing row has only some of them. */
export interface Partition {
  ofParent(cells: ResultRow): string;
  ofRow(cells: ResultRow): string;
}

/** A statement for some of a level's keys. */
export interface Part {
  readonly statement: Statement;
  /** The index of its first key. */
  readonly start: number;
  readonly keyCount: number;
}

/** How many rows a level may hold that do not count against the limit on rows. */
const MAX_UNCOUNTED_ROWS = 1_000_000;

/** A statement finishes all its walks before it gives a row, and in a deep tree each may be as long as the table. */
const MAX_WALKS = 128;

/** The sizes of a union are rounded up to a step, so that few statements have to be prepared. */
const UNION_STEP = 4;
const MAX_UNION_BRANCHES = 32;
/** Past this many parents, each has few rows on average, and numbering them all is quicker. */
const MAX_UNION_KEYS = 2_000;
/** A union repeats the filter in each branch, so that must be small. */
const MAX_BRANCH_CHARACTERS = 8_000;

export class Level {
  readonly select: SelectList;
  readonly children: Level[] = [];
  /** How many rows of the response each shown row counts as. */
  weight = 0;
  partition?: Partition;
  /** The most rows that one key has. */
  readonly limit: number;
  readonly #statements = new Map<string, CompiledStatement>();
  #queries?: readonly Query[];

  constructor(
    private readonly context: ReadContext,
    readonly options: LevelOptions,
    private readonly rowLimit: number,
  ) {
    this.select = new SelectList(options.rows.entity, options.groups !== undefined);
    this.limit = options.single ? 1 : (options.slice?.limit ?? Infinity);
  }

  /** Whether each row that it reads counts against the limit on rows, but for one of each key. */
  get isCounted(): boolean {
    return this.weight > 0 && !this.options.readsMore;
  }

  /** A statement that gives this many rows has been cut short, and fails the read. */
  get maxRows(): number {
    if (!this.isCounted) return Math.max(this.rowLimit, MAX_UNCOUNTED_ROWS) + 1;
    return this.rowLimit + 1 + (this.options.shown ? MAX_KEYS : 0);
  }

  /** The statements for one key. They can be made once every cell has been selected. */
  compiled(): CompiledStatement[] {
    return this.#ranges().map((query, index) => this.#statement(`${index} one`, () => oneKeyStatement(query)));
  }

  parts(bindings: Bindings, { keys, parents }: KeyBatch): Part[] {
    if (keys.length === 0 || this.limit === 0) return [];
    if (keys.length === 1) {
      return this.compiled().map((one) => ({
        statement: bindBatch(this.context, one, bindings, { keys, parents }),
        start: 0,
        keyCount: 1,
      }));
    }
    const ones = this.compiled();
    return this.#ranges().flatMap((query, index) => {
      const one = ones[index] as CompiledStatement;
      const { maxKeys, statementFor } = this.#form(query, index, keys.length, () =>
        bindBatch(this.context, one, bindings, { keys, parents }),
      );
      let end = 0;
      return inBatches(keys, this.context.connections, maxKeys).map((some) => {
        const compiled = some.length === 1 ? one : statementFor(some.length);
        const start = end;
        end += some.length;
        return {
          statement: bindBatch(this.context, compiled, bindings, { keys: some, parents }),
          start,
          keyCount: some.length,
        };
      });
    });
  }

  /** Chooses the statement for several keys. `sample` gives the statement for one. */
  #form(query: Query, index: number, keyCount: number, sample: () => Statement) {
    const form = (name: string, make: (query: Query) => Sql) => ({
      maxKeys: "walk" in query.rows.link ? MAX_WALKS : MAX_KEYS,
      statementFor: () => this.#statement(`${index} ${name}`, () => make(query)),
    });
    if (this.options.single || (query.limit >= query.maxRows && query.offset === 0))
      return form("all", manyKeysStatement);
    const key = pickingKey(query);
    if (!key) return form("numbered", numberedStatement);
    if (this.context.syntax.limitPerParent !== "union") return form("picked", () => pickedStatement(query, key, 0));
    if (keyCount > MAX_UNION_KEYS || !suitsUnion(sample())) return form("numbered", numberedStatement);
    const statementFor = (count: number) => {
      const branches = Math.ceil(count / UNION_STEP) * UNION_STEP;
      return this.#statement(`${index} ${branches}`, () => pickedStatement(query, key, branches));
    };
    return { maxKeys: MAX_UNION_BRANCHES, statementFor };
  }

  #statement(name: string, make: () => Sql): CompiledStatement {
    return getOrCreate(this.#statements, name, () => compileChecked(make()));
  }

  #ranges(): readonly Query[] {
    const { rows, row, sought, groups, slice, ranges, descending = false, scan } = this.options;
    const { select, limit, maxRows } = this;
    return (this.#queries ??= (ranges ?? [{ conditions: [], order: [] }]).map(({ conditions, order }) => ({
      ...{ rows, row, sought, groups, select, order, descending, limit, maxRows, offset: slice?.offset ?? 0 },
      scan(keys) {
        const whole = scan ? scan(keys) : scanOf(rows, row, keys);
        return { ...whole, conditions: [...whole.conditions, ...conditions] };
      },
    })));
  }
}

/** Each branch would run a filter's recursion again. */
function suitsUnion({ text, values }: Statement): boolean {
  const size = text.length + sizeOf(values) + 20 * values.length;
  return size <= MAX_BRANCH_CHARACTERS && !text.includes("WITH RECURSIVE");
}
