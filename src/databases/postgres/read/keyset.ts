import { join, raw, sql, type Sql } from "../sql";
import type { Keyset } from "../../../engine/plan/outputs";
import type { OrderTerm } from "../../../engine/plan/rows";
import { valueSql } from "./condition";
import { operandSql } from "./operators";
import type { SqlRow } from "./table";
import { sqlFormOf } from "../values/sql-form";

/**
 * The rows past a cursor, as conditions that do not overlap. Each is one range of an index on the order, where their
 * disjunction would make PostgreSQL scan all that it skips.
 */
export function rangesPast(order: readonly OrderTerm[], keyset: Keyset, row: SqlRow, inclusive = false): Sql[] {
  const ranges: Sql[] = [];
  const tied: Sql[] = [];
  const add = (...tests: Sql[]) => ranges.push(join([...tied, ...tests], " AND "));
  order.forEach(({ value: expression, descending, nullsFirst }, index) => {
    const { form, nullable } = expression;
    const value = valueSql(expression, row);
    const text = keyset[index] ?? null;
    if (text === null) {
      if (nullsFirst) add(sql`${value} IS NOT NULL`);
      tied.push(sql`${value} IS NULL`);
      return;
    }
    const operand = operandSql(form, text);
    add(sql`${sqlFormOf(form).rank(value)} ${raw(descending ? "<" : ">")} ${sqlFormOf(form).rank(operand)}`);
    if (nullable && !nullsFirst) add(sql`${value} IS NULL`);
    tied.push(sql`${value} = ${operand}`);
  });
  if (inclusive) add();
  return ranges.length > 0 ? ranges : [sql`false`];
}
