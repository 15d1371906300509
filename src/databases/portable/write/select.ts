// The statements that find, lock and test rows for a write.

import { defined } from "../../../core/common/errors";
import { baseOf } from "../../../core/model/inheritance";
import type { Entity, Field } from "../../../core/model/model";
import { ALWAYS, type Condition } from "../../../engine/plan/condition";
import { isVariant } from "../../../engine/plan/expressions";
import { infoOf, primaryFields } from "../../../engine/write/entity-info";
import { joinKey } from "../../../engine/write/texts";
import {
  type Find,
  keyColumns,
  type Keys,
  type Lock,
  type Selection,
  type Test,
  type Text,
} from "../../../engine/write/writer";
import { conditionSql } from "../read/condition";
import { storedSql, tableSql } from "../read/table";
import { EMPTY, join, raw, sql, type Sql } from "../sql";
import { textParameter } from "../values/operators";
import type { Equality } from "../values/values";
import { boundRows, fieldTexts, pickRows, rowCount, valueOf, type Execution, type RowBatch } from "./execution";
import type { WriteContext } from "./syntax";

export const ROW = raw("w_row");
export const TARGET = raw("w_target");
const GIVEN = raw("w_given");

export const MAX_LISTED_KEYS = 10_000;

export function readSql(context: WriteContext, field: Field, alias = ROW): Sql {
  return valueOf(context, field).read(storedSql(context.read, field, alias));
}

/** What to select for `fieldTexts`. */
export function selectSql(context: WriteContext, fields: readonly Field[], alias = ROW): Sql[] {
  return fields.map((field) => valueOf(context, field).selectStored(storedSql(context.read, field, alias)));
}

export function all(tests: readonly (Sql | undefined)[]): Sql {
  const given = tests.flatMap((test) => (test ? sql`(${test})` : []));
  return given.length > 0 ? join(given, " AND ") : sql`true`;
}

type FieldsOfRow = readonly [fields: readonly Field[], alias: Sql];

/** Tests whether the fields of one row equal those of another, as a foreign key compares them. An index can find the first. */
export function linkSql(context: WriteContext, [sought, alias]: FieldsOfRow, [known, other]: FieldsOfRow): Sql {
  return all(
    sought.map((field, index) => {
      const from = defined(known[index], "a field to compare with");
      const value = { form: context.read.forms.of(from), value: readSql(context, from, other) };
      return valueOf(context, field).equals(readSql(context, field, alias), value, "collation");
    }),
  );
}

/** Joins the table, as `ROW`, to the batch's keys. It has to be the template's only columns, and take them as a list. */
export function keyedRows(
  context: WriteContext,
  batch: RowBatch,
  { entity, keys, asWritten }: Pick<Find, "entity" | "keys" | "asWritten">,
): { from: Sql; matches: Sql; ordinal: Sql } {
  const { forms, values } = context.read;
  const table = sql`${tableSql(entity)} ${ROW}`;
  // A collection has the rows that its foreign key takes as linked.
  const equality = (field: Field): Equality =>
    asWritten || infoOf(entity).linkFields.has(field.name) ? "collation" : "exact";
  if (batch.size === 1) {
    const tests = keys.map((column) => {
      const { field } = column;
      const [value, read, cell] = [valueOf(context, field), readSql(context, field), batch.cell(column, 0)];
      if (column.ignoreCase) return values.equalsInAnyCase(field, ROW, textParameter(cell));
      return asWritten && field.transform
        ? value.equals(read, { form: forms.of(field), value: value.written(cell) }, "collation")
        : value.test("eq", read, cell, equality(field));
    });
    return { from: table, matches: all(tests), ordinal: sql`1` };
  }
  const given = values.keyTable(
    keys.map(({ field }) => forms.of(field)),
    GIVEN,
    boundRows,
  );
  const matches = all(
    keys.map(({ field, ignoreCase }, index) =>
      context.syntax.selective(
        ignoreCase
          ? values.equalsInAnyCase(field, ROW, given.value(index))
          : given.matches(index, readSql(context, field), equality(field)),
      ),
    ),
  );
  return { from: sql`${given.from} ${context.read.syntax.orderedJoin} ${table}`, matches, ordinal: given.ordinal };
}

/** Gives the clause that locks the rows of a SELECT. Where no clause would, it locks the table now. */
export async function lockingClause(execution: Execution, entity: Entity, alias?: Sql, lock?: Lock): Promise<Sql> {
  const { syntax, tables } = execution.context;
  if (!syntax.locks) return EMPTY;
  if (!tables.locksRows(entity)) await execution.lockTable(baseOf(entity));
  execution.state.holdsLocks = true;
  if (!tables.locksRows(entity)) return EMPTY;
  return lock === "link" ? syntax.locks.forShare(alias) : syntax.locks.forUpdate(alias);
}

/** Above this many, the locks on missing keys would cost more than the rare retry that they save. */
const MAX_LOCKED_KEYS = 20;

/**
 * Finds rows that the write creates if they are missing. Requests that lose a race for one key each get a shared lock on
 * the winner's row, and then deadlock over it. So they lock the missing keys first, and look again.
 */
export async function findOrReserve(execution: Execution, plan: Find): Promise<Text[][]> {
  const found = await find(execution, plan);
  const { locks } = execution.context.syntax;
  const size = rowCount(plan.keys);
  if (!locks || found.length >= size || size - found.length > MAX_LOCKED_KEYS) return found;
  const ordinals = new Set(found.map(([ordinal]) => Math.abs(Number(ordinal))));
  const names = Array.from({ length: size }, (_, row) =>
    // Most collations ignore case.
    ordinals.has(row + 1)
      ? []
      : JSON.stringify(plan.keys.map(({ cells }) => String(cells[row]).slice(0, 200).toLowerCase())),
  );
  await locks.takeKeys(execution.session, plan.entity, names.flat().sort());
  return find(execution, plan);
}

export async function find(execution: Execution, plan: Omit<Find, "kind">): Promise<Text[][]> {
  const { context } = execution;
  const { entity, fields, visible, lock, asWritten, includeHidden, linkedTo, measured } = plan;
  const locking = lock ? await lockingClause(execution, entity, ROW, lock) : EMPTY;
  const order =
    plan.keys[0]?.cells.flatMap((_, row) => (plan.keys.some(({ cells }) => cells[row] === null) ? [] : row)) ?? [];
  // Rows are locked in the order of the list, and requests that lock in one order do not deadlock.
  if (lock)
    order.sort(
      byTexts(
        plan.keys.map(
          ({ cells }) =>
            (row: number) =>
              cells[row] as Text,
        ),
      ),
    );
  const keys = pickRows(plan.keys, order);
  const pieces = await execution.send({
    shape: [
      "find",
      entity,
      ...fields,
      "if",
      ...visible,
      lock,
      asWritten,
      includeHidden,
      plan.among,
      linkedTo?.relation,
      linkedTo?.visible,
      ...(measured ?? []),
    ],
    columns: keys,
    size: order.length,
    maxRows: asWritten && keys.some(({ field }) => field.transform) ? 1 : MAX_LISTED_KEYS,
    takesList: true,
    build(batch) {
      const { from, matches, ordinal } = keyedRows(context, batch, { entity, keys, asWritten });
      const isVisible = visibleSql(context, entity, visible, ROW);
      const sizes = measured && selectSql(context, measured).map((cell) => sql`coalesce(octet_length(${cell}), 0)`);
      const columns = [
        ordinal,
        includeHidden && isVisible ? sql`CASE WHEN ${isVisible} THEN 1 ELSE -1 END` : sql`1`,
        ...selectSql(context, fields),
        ...(sizes ? [join(sizes, " + ")] : []),
      ];
      const among = plan.among && conditionSql(context.read, plan.among, ROW);
      const where = all([
        matches,
        among,
        includeHidden ? undefined : isVisible,
        linkedTo && linkedSql(context, linkedTo),
      ]);
      const hints = batch.size > 1 ? context.read.syntax.hints?.([], [GIVEN]) : undefined;
      return sql`SELECT ${hints ?? EMPTY}${join(columns)} FROM ${from} WHERE ${where}${locking}`;
    },
  });
  const found = pieces.flatMap(({ rows, start }) =>
    rows.map((row) => {
      const ordinal = defined(order[start + Number(row[0]) - 1], "a key") + 1;
      const texts = [String(ordinal * Number(row[1])), ...fieldTexts(context, fields, row, 2)];
      return measured ? [...texts, String(row.at(-1))] : texts;
    }),
  );
  if (!lock || found.length < 2) return found;
  const positions = primaryFields(entity).map((field) => fields.indexOf(field) + 1);
  return found.sort(byTexts(positions.map((position) => (row: Text[]) => row[position] ?? null)));
}

/** Sorts whole numbers by value, and other texts by their code units. */
function byTexts<T>(parts: readonly ((item: T) => Text)[]): (one: T, other: T) => number {
  const digits = (text: string): number => (/^\d+$/.test(text) ? text.length : Number.MAX_SAFE_INTEGER);
  return (one, other) => {
    for (const part of parts) {
      const [left, right] = [part(one) ?? "", part(other) ?? ""];
      if (left !== right) return digits(left) - digits(right) || (left < right ? -1 : 1);
    }
    return 0;
  };
}

export async function failingKeys(
  execution: Execution,
  { conditions, ...plan }: Omit<Test, "kind">,
): Promise<Text[][]> {
  const found = await find(execution, { ...plan, fields: [], visible: conditions });
  const passed = new Set(found.map(([ordinal]) => ordinal));
  return Array.from({ length: rowCount(plan.keys) }, (_, index) => [String(index + 1)]).filter(
    ([ordinal]) => !passed.has(ordinal),
  );
}

/**
 * A locking scan would wait for every row that it passes. So this reads the matching keys first, and then locks those
 * rows that still match.
 */
export async function match(execution: Execution, selection: Selection, limit: number): Promise<Text[][]> {
  const { context } = execution;
  const { entity } = selection;
  const key = primaryFields(entity);
  const where = all([visibleSql(context, entity, selection.visible, ROW)]);
  const order = join(key.map((field) => valueOf(context, field).rank(readSql(context, field))));
  const query = sql`SELECT ${join(selectSql(context, key))} FROM ${tableSql(entity)} ${ROW} WHERE ${where} ORDER BY ${order} LIMIT ${raw(String(limit))}`;
  for (let missed = new Set<string>(); ;) {
    const matched = (await execution.query(query, { prepare: false })).map((row) => fieldTexts(context, key, row));
    const found = await find(execution, { ...selection, keys: keyColumns(key, matched) });
    if (found.length >= matched.length)
      return found.sort(([one], [other]) => Number(one) - Number(other)).map((row) => row.slice(1));
    // Another request has changed some of the rows meanwhile, unless the same ones are missed again and again.
    const ordinals = new Set(found.map(([ordinal]) => Number(ordinal)));
    const attempt = matched
      .flatMap((texts, index) => (ordinals.has(index + 1) ? [] : joinKey(texts.map(String))))
      .join();
    if (missed.has(attempt)) throw unnamedRows(entity);
    missed = missed.add(attempt);
  }
}

function unnamedRows({ name }: Entity): Error {
  return new Error(
    `A stored ${name} cannot be found by its own primary key, which may be null or invalid. Correct that row.`,
  );
}

export function visibleSql(
  context: WriteContext,
  entity: Entity,
  visible: readonly Condition[],
  alias: Sql,
): Sql | undefined {
  const conditions = [isVariant(context.read.forms, entity), ...visible].filter((condition) => condition !== ALWAYS);
  return conditions.length > 0 ? all(conditions.map((one) => conditionSql(context.read, one, alias))) : undefined;
}

function linkedSql(context: WriteContext, { relation, visible }: NonNullable<Find["linkedTo"]>): Sql | undefined {
  const test = visibleSql(context, relation.target, [visible], TARGET);
  if (!test) return undefined;
  const isTarget = linkSql(context, [relation.references, TARGET], [relation.fields, ROW]);
  return sql`EXISTS (SELECT 1 FROM ${tableSql(relation.target)} ${TARGET} WHERE ${isTarget} AND ${test})`;
}

/** Tests whether the row called `alias` has the key in one row of the batch. */
export function hasKeySql(context: WriteContext, batch: RowBatch, keys: Keys, row: number, alias: Sql): Sql {
  return all(
    keys.map((column) =>
      valueOf(context, column.field).test(
        "eq",
        readSql(context, column.field, alias),
        batch.cell(column, row),
        "exact",
      ),
    ),
  );
}
