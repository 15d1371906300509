// The statements for cycle checks and for positions among siblings.

import { baseOf } from "../../../core/model/inheritance";
import { primaryFields } from "../../../engine/write/entity-info";
import type { Keys, Text, TreePlan } from "../../../engine/write/writer";
import { tableSql } from "../read/table";
import { join, raw, sql, type Sql } from "../sql";
import { fieldTexts, rowCount, valueOf, type Execution } from "./execution";
import { all, find, keyedRows, linkSql, MAX_LISTED_KEYS, readSql, ROW, selectSql, TARGET, visibleSql } from "./select";
import type { WriteContext } from "./syntax";

type PlanOf<Kind> = TreePlan & { kind: Kind };

export async function runTreePlan(execution: Execution, plan: TreePlan): Promise<Text[][]> {
  switch (plan.kind) {
    case "lockOrder":
      await execution.lockTable(baseOf(plan.entity), plan.tenants);
      return [];
    case "ancestors":
      return ancestors(execution, plan);
    case "lastPositions":
      return lastPositions(execution, plan);
    case "siblings":
      return siblings(execution, plan);
  }
}

async function ancestors(execution: Execution, { parent, keys }: PlanOf<"ancestors">): Promise<Text[][]> {
  const { context } = execution;
  const { target: entity, fields, references } = parent;
  const key = primaryFields(entity);
  const starts = await find(execution, { entity, keys, fields: key, visible: [] });
  const pieces = await execution.send({
    shape: ["ancestors", parent],
    columns: keys,
    size: rowCount(keys),
    maxRows: MAX_LISTED_KEYS,
    takesList: true,
    build(batch) {
      const { orderedJoin } = context.read.syntax;
      const { from, matches } = keyedRows(context, batch, { entity, keys });
      const names = key.map((_, index) => raw(`k${index}`));
      const node = (alias: Sql): Sql => join(key.map((field) => readSql(context, field, alias)));
      const isWalked = key.map((field, index) => sql`${readSql(context, field)} = w_walk.${raw(`k${index}`)}`);
      const steps = sql`w_walk ${orderedJoin} ${tableSql(entity)} ${ROW} ${orderedJoin} ${tableSql(entity)} ${TARGET}
        WHERE ${all([...isWalked, linkSql(context, [references, TARGET], [fields, ROW])])}`;
      const walk = sql`SELECT ${node(ROW)} FROM ${from} WHERE ${matches} UNION SELECT ${node(TARGET)} FROM ${steps}`;
      const edge = join([...selectSql(context, key), ...selectSql(context, key, TARGET)]);
      return sql`WITH RECURSIVE w_walk(${join(names)}) AS (${walk}) SELECT ${edge} FROM ${steps}`;
    },
  });
  const edges = pieces.flatMap(({ rows }) =>
    rows.map((row) => ["0", ...[0, key.length].map((first) => JSON.stringify(fieldTexts(context, key, row, first)))]),
  );
  return [...starts.map(([ordinal = null, ...texts]) => [ordinal, null, JSON.stringify(texts)]), ...edges];
}

/** Splits the fields that siblings share into those with values, and the test of those that are null. */
function splitGroups(context: WriteContext, groups: Keys): { keys: Keys; nulls: Sql[]; shape: object[] } {
  const empty = groups.flatMap(({ field, cells }) => (cells[0] === null ? field : []));
  const nulls = empty.map((field) => sql`${readSql(context, field)} IS NULL`);
  return { keys: groups.filter(({ cells }) => cells[0] !== null), nulls, shape: empty };
}

async function lastPositions(
  execution: Execution,
  { entity, position, groups }: PlanOf<"lastPositions">,
): Promise<Text[][]> {
  const { context } = execution;
  const { keys, nulls, shape } = splitGroups(context, groups);
  const pieces = await execution.send({
    shape: ["lastPositions", entity, position, ...shape],
    columns: keys,
    size: rowCount(groups),
    maxRows: MAX_LISTED_KEYS,
    takesList: true,
    build(batch) {
      const { from, matches, ordinal } = keyedRows(context, batch, { entity, keys });
      const select = sql`SELECT ${ordinal}, max(${readSql(context, position)}) FROM ${from} WHERE ${all([matches, ...nulls])}`;
      return batch.size === 1 ? select : sql`${select} GROUP BY 1`;
    },
  });
  return pieces.flatMap(({ rows, start }) =>
    rows.map((row) => [String(start + Number(row[0])), ...fieldTexts(context, [position], row, 1)]),
  );
}

async function siblings(
  execution: Execution,
  { entity, position, group, where: isMember, visible, range }: PlanOf<"siblings">,
): Promise<Text[][]> {
  const { context } = execution;
  const { keys, nulls, shape } = splitGroups(context, group);
  const fields = [position, ...primaryFields(entity)];
  const pieces = await execution.send({
    shape: ["siblings", entity, position, isMember, visible, range?.descending, String(range?.limit), ...shape],
    columns: range?.start ? [...keys, range.start] : keys,
    size: 1,
    maxRows: 1,
    build(batch) {
      const { from, matches } = keyedRows(context, batch, { entity, keys });
      const isVisible = sql`CASE WHEN ${all([visibleSql(context, entity, [visible], ROW)])} THEN 1 ELSE 0 END`;
      const place = readSql(context, position);
      const order = range
        ? sql`${place} ${raw(range.descending ? "DESC" : "ASC")} LIMIT ${raw(String(range.limit))}`
        : join([
            sql`${place} IS NULL`,
            ...fields.map((field) => valueOf(context, field).rank(readSql(context, field))),
          ]);
      const start = range?.start && valueOf(context, position).write(batch.cell(range.start, 0));
      const fromStart = start && sql`${place} ${raw(range.descending ? "<=" : ">=")} ${start}`;
      const where = all([matches, ...nulls, visibleSql(context, entity, [isMember], ROW), fromStart]);
      return sql`SELECT ${join([isVisible, ...selectSql(context, fields)])} FROM ${from} WHERE ${where} ORDER BY ${order}`;
    },
  });
  return pieces.flatMap(({ rows }) => rows.map((row) => [String(row[0]), ...fieldTexts(context, fields, row, 1)]));
}
