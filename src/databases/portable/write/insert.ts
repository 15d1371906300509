// INSERT for many rows of one shape, and how to learn the keys that those rows got.

import { allKeys } from "../../../core/api/members";
import { isIdentity } from "../../../core/api/writable";
import { defined, EspalierError } from "../../../core/common/errors";
import { columnName } from "../../../core/model/fields";
import { baseOf } from "../../../core/model/inheritance";
import type { Entity, Field } from "../../../core/model/model";
import { fieldOf, infoOf } from "../../../engine/write/entity-info";
import type { ColumnValues, Insert, KeyPlan, Result, Text } from "../../../engine/write/writer";
import { tableSql } from "../read/table";
import { type DriverValue, join, name, param, raw, sql, type Sql } from "../sql";
import { deferralOf } from "./deferred-keys";
import { fieldTexts, valueOf, type Execution, type Piece, type RowBatch } from "./execution";
import { total } from "./modify";
import { find, readSql, ROW, selectSql } from "./select";
import { firstStamp } from "./stamps";
import type { WriteContext } from "./syntax";
import { assertViewTakes, countingSql } from "./views";

const MAX_INSERTED_ROWS = 500;

export async function insert(execution: Execution, given: Insert, unchecked = false): Promise<Result> {
  const { context } = execution;
  const { syntax, tables } = context;
  const { entity, size, returning } = given;
  await assertViewTakes(execution, given);
  const table = tables.of(entity);
  const isPlain = !!table && !entity.view && table.triggers.length === 0;
  const isKnown = (columns: readonly ColumnValues[]): boolean =>
    isPlain && returning.every((field) => tables.comparesExactly(field) && columnFor(columns, field));
  const asks = returning.length > 0 && !isKnown(given.columns);
  // MariaDB returns a column only to a user who may insert it.
  const mayReturn = (field: Field): boolean => tables.columnOf(field)?.canInsert !== false;
  const returns = asks && syntax.hasReturning && !entity.view && returning.every(mayReturn);
  const plan = { ...given, columns: [...given.columns, ...(await keysMadeFirst(execution, given, asks && !returns))] };
  const { columns } = plan;
  const identity = identityOf(context, entity);
  const generates = asks && !returns && identity && !columnFor(columns, identity);
  const highest = generates && table?.isWrittenByTriggers ? await highestKey(execution, identity) : undefined;
  const deferral = deferralOf(execution, plan);
  const pieces = await execution.send({
    shape: ["insert", entity, ...(returns ? returning : [])],
    columns,
    size,
    // The keys of one statement are evenly spaced, unless a trigger sets them.
    maxRows: (generates && table?.triggers.length) || isEmpty(context, plan) ? 1 : MAX_INSERTED_ROWS,
    unchecked,
    build(batch) {
      const cells = returns
        ? sql` RETURNING ${join(selectSql(context, returning, name(entity.table.name)))}`
        : countingSql(context, entity);
      return sql`${syntax.verb("INSERT", table, unchecked)} INTO ${tableSql(entity)} ${rowsSql(context, batch, plan, deferral)}${cells}`;
    },
  });
  const count = total(pieces);
  if (returning.length === 0 || count < size) return { rows: [], count };
  if (returns)
    return { rows: pieces.flatMap(({ rows }) => rows.map((row) => fieldTexts(context, returning, row))), count };

  if (generates) {
    const cells = await (highest === undefined
      ? generatedKeys(execution, pieces)
      : keysAbove(execution, identity, highest, size));
    columns.push({ field: identity, cells });
  }
  if (!isKnown(columns) || (generates && size > 1)) return { rows: await readBack(execution, plan), count };
  const returned = returning.map((field) => defined(columnFor(columns, field), "a returned column").cells);
  return { rows: Array.from({ length: count }, (_, row) => returned.map((cells) => cells[row] as Text)), count };
}

function columnFor(columns: readonly ColumnValues[], { name }: Field): ColumnValues | undefined {
  return columns.find(({ field }) => field.name === name);
}

/** The field that the database counts up. The catalog does not tell it of a view. */
function identityOf({ tables }: WriteContext, entity: Entity): Field | undefined {
  return infoOf(entity).columns.find((field) => isIdentity(field) || tables.columnOf(field)?.isIdentity);
}

/** What an insert gives the columns that it has no values for. */
export function filledColumns(context: WriteContext, { entity, columns }: Insert): Map<Field, Sql> {
  const filled = new Map<Field, Sql>();
  // The column may lack the model's default: variants share it, or the table is not Espalier's.
  for (const field of infoOf(entity).columns) {
    if (columnFor(columns, field) || context.tables.suppliesDefault(field)) continue;
    if (field.role) filled.set(field, firstStamp(context, field));
    else if (field.default?.kind === "sql")
      filled.set(field, raw(defined(context.syntax.columnDefault(field), "a default")));
    else if (context.tables.columnOf(field)?.inventsValue) filled.set(field, sql`NULL`);
  }
  return filled;
}

function isEmpty(context: WriteContext, plan: Insert): boolean {
  return plan.columns.length === 0 && filledColumns(context, plan).size === 0;
}

function rowsSql(context: WriteContext, batch: RowBatch, plan: Insert, deferral: ReturnType<typeof deferralOf>): Sql {
  if (isEmpty(context, plan) && deferral.length === 0) return context.syntax.defaultRow;
  const filled = filledColumns(context, plan);
  const names = [...plan.columns.map(({ field }) => field), ...filled.keys()].map((field) => name(columnName(field)));
  const rows = batch.rows((row) => {
    const given = plan.columns.map((column) => valueOf(context, column.field).write(batch.cell(column, row)));
    return sql`(${join([...given, ...filled.values(), ...deferral.map(({ mark }) => mark)])})`;
  });
  return sql`(${join([...names, ...deferral.map(({ column }) => column)])}) VALUES ${join(rows)}`;
}

/** The keys that cannot be left to the insert: its counter lags behind, or it `cannotTell` what their default gave. */
async function keysMadeFirst(execution: Execution, plan: Insert, cannotTell: boolean): Promise<ColumnValues[]> {
  const { context, state } = execution;
  const { entity, size, columns } = plan;
  const made: ColumnValues[] = [];
  for (const field of entity.primaryKey?.fields ?? []) {
    if (columnFor(columns, field)) continue;
    const expression = field.default?.kind === "sql" ? field.default.sql : context.tables.columnOf(field)?.default;
    let cells: Text[] = [];
    if (state.takenKeys.has(inBase(field))) cells = await nextKeys(execution, { field, count: size, sample: plan });
    else if (cannotTell && expression !== undefined && !isIdentity(field))
      cells = await evaluate(execution, field, expression, size);
    if (cells.length > 0) made.push({ field, cells });
  }
  return made;
}

async function evaluate(execution: Execution, field: Field, expression: string, size: number): Promise<Text[]> {
  const value = valueOf(execution.context, field);
  const pieces = await execution.send({
    shape: ["default", field],
    columns: [],
    size,
    maxRows: MAX_INSERTED_ROWS,
    // A derived table could be merged, which would evaluate the default for each use of it. LIMIT prevents that.
    build: (batch) =>
      sql`SELECT ${value.selectStored(sql`made`)} FROM (${join(
        batch.rows(() => raw(`SELECT (${expression}\n) AS made`)),
        " UNION ALL ",
      )} LIMIT ${raw(String(batch.size))}) w_made`,
  });
  return pieces.flatMap(({ rows }) => rows.map(([cell]) => value.text(cell ?? null)));
}

async function generatedKeys(execution: Execution, pieces: readonly Piece[]): Promise<Text[]> {
  const step = pieces.some(({ size }) => size > 1) ? await execution.context.syntax.keyStep(execution) : 0n;
  return pieces.flatMap(({ insertId, size }) =>
    Array.from({ length: size }, (_, row) => (insertId ? String(insertId + BigInt(row) * step) : null)),
  );
}

async function highestKey(execution: Execution, field: Field): Promise<DriverValue> {
  const query = sql`SELECT coalesce(max(${readSql(execution.context, field)}), 0) FROM ${tableSql(field.entity)} ${ROW}`;
  return (await execution.query(query))[0]?.[0] ?? null;
}

/** No other transaction is writing, so the keys that have appeared are those of the new rows, if they are as many. */
async function keysAbove(execution: Execution, field: Field, highest: DriverValue, size: number): Promise<Text[]> {
  const key = readSql(execution.context, field);
  const rows = await execution.query(
    sql`SELECT ${key} FROM ${tableSql(field.entity)} ${ROW} WHERE ${key} > ${param(highest)} ORDER BY 1`,
  );
  return rows.length === size ? rows.map(([cell]) => String(cell)) : [null];
}

/** Finds the new rows by a key whose values they were given. It gives none if they are not there. */
async function readBack(execution: Execution, { entity, size, columns, returning }: Insert): Promise<Text[][]> {
  const identity = identityOf(execution.context, entity);
  const known = [...allKeys(entity).map(({ fields }) => fields), ...(identity ? [[identity]] : [])]
    .map((fields) => fields.map((field) => columnFor(columns, field)))
    .filter((keys): keys is ColumnValues[] => keys.every((column) => column && !column.cells.includes(null)));
  if (known.length === 0) {
    const cause = `The database does not tell the key that it made for this ${entity.name}, so the mutation is undone.`;
    throw new EspalierError("FORBIDDEN", `${cause} Give the key, or a value for a @unique field.`);
  }
  for (const keys of known) {
    const found = await find(execution, { entity, keys, fields: returning, visible: [], asWritten: true });
    if (found.length === size)
      return found.sort(([one], [other]) => Number(one) - Number(other)).map((row) => row.slice(1));
  }
  return [];
}

/** Variants share their base's identity. */
function inBase(field: Field): Field {
  return fieldOf(baseOf(field.entity), field.name) ?? field;
}

export async function nextKeys(
  execution: Execution,
  plan: Omit<KeyPlan & { kind: "nextKeys" }, "kind">,
): Promise<string[]> {
  const { takenKeys } = execution.state;
  const { syntax } = execution.context;
  const field = inBase(plan.field);
  const keys = await syntax.drawKeys(execution, { ...plan, past: takenKeys.get(field) ?? 0n });
  const last = keys.at(-1);
  if (syntax.reservesKeys) takenKeys.delete(field);
  else if (last !== undefined) takenKeys.set(field, last);
  return keys.map(String);
}

/** The counter follows the keys that are inserted, so this matters only to a row that needs a key before then. */
export function skipKeys({ state: { takenKeys } }: Execution, field: Field, past: bigint): void {
  if (past > (takenKeys.get(inBase(field)) ?? 0n)) takenKeys.set(inBase(field), past);
}
