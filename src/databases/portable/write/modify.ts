// UPDATE and DELETE, each for many rows of one shape. Values are parameters, never the columns of a table function, which
// would round and cut them. MariaDB's DELETE takes no alias, so the table goes by its name.

import { columnName } from "../../../core/model/fields";
import type { Entity, Field } from "../../../core/model/model";
import type { ColumnValues, Compare, Delete, Keys, Text, Update } from "../../../engine/write/writer";
import { storedSql, tableSql } from "../read/table";
import { EMPTY, join, name, raw, sql, type Sql } from "../sql";
import { deferralOf } from "./deferred-keys";
import { pickRows, rowCount, valueOf, type Execution, type Piece, type RowBatch } from "./execution";
import { all, hasKeySql, lockingClause } from "./select";
import { nextStamp } from "./stamps";
import type { WriteContext } from "./syntax";
import { assertViewTakes, countingSql } from "./views";

/** Each row is looked for among the statement's keys one by one, and SQLite limits the depth of an expression. */
export const MAX_KEYED_ROWS = 100;

export async function update(execution: Execution, plan: Update, unchecked = false): Promise<number> {
  const { context } = execution;
  const { entity, keys, forced, stamps } = plan;
  if (
    !forced &&
    plan.columns.some(({ cells }) => cells.some((cell) => String(cell).length > execution.maxCharacters))
  ) {
    // One statement may not have room for the value twice.
    const ordinals = (await compare(execution, { update: plan, lock: true })).map(([ordinal]) => Number(ordinal));
    const rows = ordinals.flatMap((ordinal) => (ordinal > 0 ? ordinal - 1 : [])).sort((one, other) => one - other);
    return update(
      execution,
      { ...plan, keys: pickRows(keys, rows), columns: pickRows(plan.columns, rows), forced: true },
      unchecked,
    );
  }
  const stamped = stamps ? stampedFields(context, plan) : [];
  // Only a timestamp was to move, and this user may not write it.
  if (stamped.length + plan.columns.length === 0) return rowCount(keys);
  await assertViewTakes(execution, plan, [...plan.columns.map(({ field }) => field), ...stamped]);
  const columns = plan.columns.map(once);
  const deferral = deferralOf(execution, plan);
  const pieces = await execution.send({
    shape: ["update", entity, forced, stamps],
    columns: [...keys, ...columns],
    size: rowCount(keys),
    maxRows: MAX_KEYED_ROWS,
    unchecked,
    build(batch) {
      const rows = new KeyedRows(context, batch, entity, keys);
      // An assignment sees the earlier ones on MySQL. These read only the primary key, which stays, and their own column.
      const assignments = [
        ...columns.map((column) =>
          assignment(
            column.field,
            rows.valueFor(column, (row) => valueOf(context, column.field).write(batch.cell(column, row))),
          ),
        ),
        ...stamped.map((field) =>
          assignment(field, nextStamp(context, field, storedSql(context.read, field, rows.alias))),
        ),
        ...deferral.map(({ column, mark }) => sql`${column} = ${mark}`),
      ];
      const verb = context.syntax.verb("UPDATE", context.tables.of(entity), unchecked);
      return sql`${verb} ${tableSql(entity)} SET ${join(assignments)} WHERE ${all([rows.any, rows.differs(columns, forced)])}${countingSql(context, entity)}`;
    },
  });
  return total(pieces);
}

export async function compare(execution: Execution, { update: plan, lock }: Omit<Compare, "kind">): Promise<Text[][]> {
  const { context } = execution;
  const { entity, keys, forced } = plan;
  const locking = lock ? await lockingClause(execution, entity) : EMPTY;
  const columns = plan.columns.map(once);
  const pieces = await execution.send({
    shape: ["compare", entity, forced, lock],
    columns: [...keys, ...columns],
    size: rowCount(keys),
    maxRows: MAX_KEYED_ROWS,
    build(batch) {
      const rows = new KeyedRows(context, batch, entity, keys);
      const sign = sql`CASE WHEN ${all([rows.differs(columns, forced)])} THEN 1 ELSE -1 END`;
      return sql`SELECT ${rows.each((row) => raw(String(row + 1)))}, ${sign} FROM ${tableSql(entity)} WHERE ${rows.any}${locking}`;
    },
  });
  return pieces.flatMap(({ rows, start }) => rows.map(([row, sign]) => [String((start + Number(row)) * Number(sign))]));
}

export async function remove(execution: Execution, plan: Delete): Promise<number> {
  const { entity, keys } = plan;
  await assertViewTakes(execution, plan);
  const pieces = await execution.send({
    shape: ["delete", entity],
    columns: keys,
    size: rowCount(keys),
    maxRows: MAX_KEYED_ROWS,
    build: (batch) =>
      sql`DELETE FROM ${tableSql(entity)} WHERE ${new KeyedRows(execution.context, batch, entity, keys).any}${countingSql(execution.context, entity)}`,
  });
  return total(pieces);
}

export function total(pieces: readonly Piece[]): number {
  return pieces.reduce((sum, { count }) => sum + count, 0);
}

/** A value that all the rows get is sent once. */
function once(column: ColumnValues): ColumnValues {
  const { field, cells } = column;
  return cells.every((cell) => cell === cells[0]) ? { field, cells: cells.slice(0, 1) } : column;
}

/** A user who may not write the timestamp leaves it to the database. A version must always change. */
function stampedFields({ tables }: WriteContext, { entity, columns }: Update): Field[] {
  return entity.fields.filter((field) => {
    const { role, retired } = field;
    const moves = role === "version" || (role === "updatedAt" && tables.columnOf(field)?.canUpdate !== false);
    return moves && !retired && !columns.some((column) => column.field === field);
  });
}

function assignment(field: Field, value: Sql): Sql {
  return sql`${name(columnName(field))} = ${value}`;
}

/** The stored rows that a batch names by their keys. */
export class KeyedRows {
  readonly alias: Sql;
  readonly #tests: readonly Sql[];

  constructor(
    private readonly context: WriteContext,
    private readonly batch: RowBatch,
    entity: Entity,
    keys: Keys,
  ) {
    this.alias = name(entity.table.name);
    this.#tests = batch.rows((row) => hasKeySql(context, batch, keys, row, this.alias));
  }

  get any(): Sql {
    return join(this.#tests, " OR ");
  }

  /** An expression that is another for each row. */
  each(make: (row: number) => Sql): Sql {
    if (this.#tests.length === 1) return make(0);
    return sql`CASE ${join(
      this.#tests.map((test, row) => sql`WHEN ${test} THEN ${make(row)}`),
      " ",
    )} END`;
  }

  valueFor({ cells }: ColumnValues, make: (row: number) => Sql): Sql {
    return cells.length === 1 ? make(0) : this.each(make);
  }

  differs(columns: readonly ColumnValues[], forced: boolean): Sql | undefined {
    const { context, batch } = this;
    const { syntax, tables } = context;
    if (forced || !columns.every(({ field }) => tables.canSelect(field))) return undefined;
    const isSame = (column: ColumnValues, row: number): Sql => {
      const { field } = column;
      const stored = storedSql(context.read, field, this.alias);
      return syntax.isUnchanged(
        { field, stored, column: tables.columnOf(field), value: valueOf(context, field) },
        batch.cell(column, row),
      );
    };
    const varying = columns.filter(({ cells }) => cells.length > 1);
    const tests = columns.filter(({ cells }) => cells.length === 1).map((column) => isSame(column, 0));
    if (varying.length > 0) tests.push(this.each((row) => all(varying.map((column) => isSame(column, row)))));
    return sql`NOT (${all(tests)})`;
  }
}
