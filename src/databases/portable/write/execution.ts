// Sends the statements of a plan. Its rows are cut into pieces that fit the database's limits. The statement for a piece
// depends on its shape and not on its values, so it is compiled once.

import { LRUCache } from "lru-cache";
import { defined } from "../../../core/common/errors";
import { getOrCreate } from "../../../core/common/util";
import type { Entity, Field } from "../../../core/model/model";
import type { Claims } from "../../../engine/plan/claims";
import type { LateOperand } from "../../../engine/plan/rows";
import type { ColumnValues, Text } from "../../../engine/write/writer";
import type { PortableSession, QueryOptions, ResultRow, StatementResult } from "../database";
import { bind, compile, type CompiledStatement, raw, type Sql, statement } from "../sql";
import type { ValueSql } from "../values/values";
import type { WriteContext } from "./syntax";

/** Only the statements for few rows, and for full pieces, are likely to come again. */
const MAX_KEPT_ROWS = 20;
const MAX_PIECE_CHARACTERS = 1_000_000;
/** A character takes up to six bytes as JSON, and a statement may have a value twice. */
const BYTES_PER_CHARACTER = 16;

/** The bindings of a statement are the viewer's claims, and then these. */
interface BoundRows {
  readonly columns: readonly ColumnValues[];
  readonly start: number;
  readonly size: number;
}
const ROWS = 1;
/** The time of the plan, as a Date. */
export const NOW = 2;

/** The rows of one statement, whose values are bound later. */
export class RowBatch {
  constructor(
    private readonly columns: readonly ColumnValues[],
    readonly size: number,
  ) {}

  rows<T>(make: (row: number) => T): T[] {
    return Array.from({ length: this.size }, (_, row) => make(row));
  }

  cell(column: ColumnValues, row: number): LateOperand {
    const index = this.columns.indexOf(column);
    return cellAt(index, row);
  }
}

// Outside the class, so that a cached statement does not hold on to the first request's values.
function cellAt(index: number, row: number): LateOperand {
  return (bindings) => {
    const { columns, start } = bindings[ROWS] as BoundRows;
    const { cells } = defined(columns[index], "a bound column");
    return cells[cells.length === 1 ? 0 : start + row] as Text;
  };
}

/** All the values of each bound row. */
export function boundRows(bindings: readonly unknown[]): Text[][] {
  const { columns, start, size } = bindings[ROWS] as BoundRows;
  return Array.from({ length: size }, (_, row) => columns.map(({ cells }) => cells[start + row] as Text));
}

/** Templates with the same `shape` and fields differ only in their cells. A column of one cell holds for every row. */
export interface Template {
  readonly shape: readonly (object | string | boolean | undefined)[];
  readonly columns: readonly ColumnValues[];
  readonly size: number;
  readonly maxRows: number;
  /** The statement takes all its rows as one parameter, so it is the same for any number of them above one. */
  readonly takesList?: boolean;
  /** Foreign keys are not checked. */
  readonly unchecked?: boolean;
  readonly options?: QueryOptions;
  readonly build: (batch: RowBatch) => Sql;
}

export interface Piece extends StatementResult {
  /** The index of its first row, and how many it has. */
  readonly start: number;
  readonly size: number;
}

/** What the writes of one transaction share. */
class TransactionState {
  savepoints = 0;
  holdsLocks = false;
  readonly namedLocks = new Map<Entity, Set<string>>();
  /** For each identity that the database's counter may lag behind, the highest key that is taken. */
  readonly takenKeys = new Map<Field, bigint>();
}

const states = new WeakMap<PortableSession, TransactionState>();
const caches = new WeakMap<WriteContext, LRUCache<string, CompiledStatement>>();
const ids = new WeakMap<object, number>();
let lastId = 0;

function newCache(): LRUCache<string, CompiledStatement> {
  return new LRUCache({
    max: 2_000,
    maxSize: 4_000_000,
    sizeCalculation: ({ texts }, shape) => texts.reduce((sum, text) => sum + text.length + 50, shape.length),
  });
}

function idOf(part: Template["shape"][number]): string | number {
  return typeof part === "object" ? getOrCreate(ids, part, () => ++lastId) : String(part);
}

export class Execution {
  constructor(
    readonly context: WriteContext,
    readonly session: PortableSession,
    readonly claims: Claims,
  ) {}

  get state(): TransactionState {
    return getOrCreate(states, this.session.asSystem(), () => new TransactionState());
  }

  /** A piece has at most this many characters of values, unless it is a single row. */
  get maxCharacters(): number {
    return Math.min(MAX_PIECE_CHARACTERS, this.context.read.connections.maxStatementBytes / BYTES_PER_CHARACTER);
  }

  /** Runs a statement that is not cached. */
  async query(query: Sql, options?: QueryOptions): Promise<readonly ResultRow[]> {
    return (await this.session.query(bind(compile(query), [this.claims, undefined, new Date()]), options)).rows;
  }

  async send(template: Template): Promise<Piece[]> {
    const { columns, size: total, takesList, unchecked } = template;
    let shape = "";
    for (const part of template.shape) shape += `${idOf(part)},`;
    for (const { field, cells, ignoreCase } of columns)
      shape += `${idOf(field)}${ignoreCase ? "i" : ""}${cells.length < total ? "=" : ":"}`;
    const cache = getOrCreate(caches, this.context, newCache);
    const compiled = (size: number, keeps: boolean): CompiledStatement => {
      const key = `${shape}${String(unchecked)} ${takesList ? Math.min(size, 2) : size}`;
      const make = () => compile(template.build(new RowBatch(columns, size)));
      return keeps ? getOrCreate<string, CompiledStatement>(cache, key, make) : make();
    };
    let { maxRows } = template;
    if (total > 1 && !takesList) {
      // Half of the parameters are left for fragments that have several.
      const fitting = this.context.read.connections.maxParameters / 2 / (compiled(1, true).values.length + 1);
      maxRows = Math.max(1, Math.min(maxRows, Math.floor(fitting)));
    }

    const around = unchecked ? this.context.syntax.aroundUnchecked : undefined;
    const now = new Date();
    const pieces: Piece[] = [];
    for (let start = 0; start < total;) {
      const size = this.#rowsThatFit(columns, start, Math.min(maxRows, total - start));
      const prepare = takesList === true || size <= MAX_KEPT_ROWS || size === maxRows;
      const bound = bind(compiled(size, prepare), [this.claims, { columns, start, size }, now]);
      const options = { prepare, ...template.options };
      if (around) {
        const { results, failure } = await this.session.pipeline([statement(around[0]), bound, statement(around[1])], {
          prepare: false,
        });
        if (failure) {
          if (results.length > 0) await this.query(around[1], { afterFailure: true, prepare: false });
          throw failure.error;
        }
        pieces.push({ ...defined(results[1], "a result"), start, size });
      } else {
        pieces.push({ ...(await this.session.query(bound, options)), start, size });
      }
      start += size;
    }
    return pieces;
  }

  #rowsThatFit(columns: readonly ColumnValues[], start: number, most: number): number {
    if (most === 1) return 1;
    let room = this.maxCharacters;
    for (let row = 0; row < most; row++) {
      for (const { cells } of columns) if (cells.length > 1) room -= ((cells[start + row] as Text)?.length ?? 0) + 4;
      if (room < 0) return Math.max(1, row);
    }
    return most;
  }

  // MySQL replaces a savepoint that has the same name, so each level of nesting has its own.
  async savepoint(): Promise<void> {
    await this.query(raw(`SAVEPOINT espalier_${this.state.savepoints + 1}`));
    this.state.savepoints++;
  }

  async release(): Promise<void> {
    await this.query(raw(`RELEASE SAVEPOINT espalier_${this.state.savepoints}`));
    this.state.savepoints--;
  }

  rollBackToSavepoint(): Promise<void> {
    return this.session.recover(`espalier_${this.state.savepoints}`);
  }

  /** Makes the transactions that take this lock on a table, or on one of its tenants, run one at a time. */
  async lockTable(entity: Entity, tenants: readonly string[] = [""]): Promise<void> {
    const { state } = this;
    const held = getOrCreate(state.namedLocks, entity, () => new Set());
    for (const tenant of tenants.filter((each) => !held.has(each))) {
      await this.context.syntax.locks?.takeTable(this.session, entity, tenant, state.holdsLocks);
      held.add(tenant);
      state.holdsLocks = true;
    }
  }
}

export function valueOf({ read: { forms, values } }: WriteContext, field: Field): ValueSql {
  return values.of(forms.of(field));
}

/** The canonical texts of a row's cells, from `first` on. */
export function fieldTexts(context: WriteContext, fields: readonly Field[], row: ResultRow, first = 0): Text[] {
  return fields.map((field, index) => valueOf(context, field).text(row[first + index] ?? null));
}

export function rowCount(columns: readonly ColumnValues[]): number {
  return columns[0]?.cells.length ?? 0;
}

/** The columns with only some of their rows. */
export function pickRows(columns: readonly ColumnValues[], rows: readonly number[]): ColumnValues[] {
  return columns.map((column) => ({ ...column, cells: rows.map((row) => column.cells[row] ?? null) }));
}
