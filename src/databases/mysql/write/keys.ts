// AUTO_INCREMENT gives keys only to an insert, and does not take them back at a rollback. So keys are reserved by
// inserting as many rows under a savepoint, and undoing that.

import { columnName } from "../../../core/model/fields";
import type { Text } from "../../../engine/write/writer";
import { DatabaseError } from "../../portable/database";
import { tableSql } from "../../portable/read/table";
import { join, name, raw, sql, type Sql, statement } from "../../portable/sql";
import { type Execution, valueOf } from "../../portable/write/execution";
import { filledColumns } from "../../portable/write/insert";
import type { KeyRequest } from "../../portable/write/syntax";

const MAX_TRIAL_ROWS = 1000;

export async function keyStep(execution: Execution): Promise<bigint> {
  return BigInt(String((await execution.query(sql`SELECT @@auto_increment_increment`))[0]?.[0]));
}

export async function drawKeys(execution: Execution, request: KeyRequest): Promise<bigint[]> {
  const { field, count, past } = request;
  const { tables } = execution.context;
  const table = tables.of(field.entity);
  const column = tables.columnOf(field);
  if (!table?.isTransactional || table.writesWithoutRollback || !column?.isIdentity || !column.canInsert) return [];
  if (past > 0n) await tryInsert(execution, request, raw(String(past)), 1);
  const step = count > 1 ? await keyStep(execution) : 1n;
  const keys: bigint[] = [];
  while (keys.length < count) {
    const size = Math.min(MAX_TRIAL_ROWS, count - keys.length);
    const first = await tryInsert(execution, request, sql`NULL`, size);
    if (first <= past) return [];
    for (let index = 0n; index < size; index++) keys.push(first + index * step);
  }
  return keys;
}

/**
 * Gives the first key, or 0 if no row was accepted. The statement reserves a key for each of its rows as soon as it
 * needs one, so only the first row has to be like a real one.
 */
async function tryInsert(execution: Execution, { field, sample }: KeyRequest, key: Sql, size: number): Promise<bigint> {
  const { context, session } = execution;
  const values = new Map(
    sample.columns.map(({ field, cells }) => [field, valueOf(context, field).write(cells[0] as Text)]),
  );
  for (const [other, value] of filledColumns(context, sample)) values.set(other, value);
  const names = [field, ...values.keys()].map((one) => name(columnName(one)));
  const filler = `, (NULL${", DEFAULT".repeat(values.size)})`.repeat(size - 1);
  const verb = context.syntax.verb("INSERT", undefined, true);
  const insert = sql`${verb} IGNORE INTO ${tableSql(field.entity)} (${join(names)}) VALUES (${join([key, ...values.values()])})${raw(filler)}`;
  await execution.savepoint();
  let first = 0n;
  try {
    first = (await session.query(statement(insert), { ignoreWarnings: true, prepare: size === 1 })).insertId ?? 0n;
  } catch (error) {
    if (!(error instanceof DatabaseError)) throw error;
  }
  await execution.rollBackToSavepoint();
  await execution.release();
  return first;
}
