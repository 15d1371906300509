import { EMPTY, join, literal, param, sql, type Sql } from "../common/sql";
import { ALWAYS } from "../plan/condition";
import type { DateBucket, GroupsOutput } from "../plan/outputs";
import type { FieldExpression } from "../plan/rows";
import { holds, valueSql } from "./condition";
import { joinedSql, type Writer } from "./list";
import { rowsIn } from "./budget";
import { orderSql, sliceSql } from "./order";
import { scanOf } from "./scan";
import { ourColumn, ours, type Row } from "./table";

export function groupsSql(writer: Writer, { rows, keys, having, order, slice, item }: GroupsOutput, outer: Row): Sql {
  const { row, from } = scanOf(rows, outer);
  const keyColumns = keys.map(({ value, bucket }, index) => {
    const key = valueSql(value, row);
    return sql`${bucket ? truncated(value, key, bucket) : key} AS ${ours(index)}`;
  });
  const grouped = sql`FROM (SELECT ${row.columns(...keyColumns)} ${from}) ${row.alias} GROUP BY ${join(keys.map((_, index) => ourColumn(row, index)))}`;
  const picked = sql`${having === ALWAYS ? EMPTY : sql` HAVING ${holds(having, row)}`}${orderSql(order, row)}`;
  const groups = sql`SELECT ${writer.json(item, row)} AS json ${grouped}${picked}${sliceSql(slice, writer.budget.rows)}`;
  return joinedSql(writer.budget, 1 + rowsIn(item), row.depth, sql`SELECT json FROM (${groups}) _group`, [
    "[",
    ",",
    "]",
  ]);
}

/** Only an instant depends on the zone: a date or a local time is in its own already. */
function truncated({ field: { type } }: FieldExpression, value: Sql, { unit, timeZone }: DateBucket): Sql {
  const base = type.kind === "scalar" ? type.base : undefined;
  if (base === "DateTime") return sql`date_trunc(${literal(unit)}, ${value}, ${param(timeZone)}::text)`;
  const local = sql`date_trunc(${literal(unit)}, (${value})::timestamp)`;
  return base === "Date" ? sql`${local}::date` : local;
}
