// The SQL for ORDER BY, LIMIT and OFFSET.

import type { Slice } from "../../../engine/plan/outputs";
import type { OrderTerm } from "../../../engine/plan/rows";
import { EMPTY, join, literal, raw, sql, type Sql } from "../sql";
import { sqlFormOf } from "../values/sql-form";
import { valueSql } from "./condition";
import type { SqlRow } from "./table";

export function orderSql(order: readonly OrderTerm[], row: SqlRow): Sql {
  return orderBy(order, ({ value }) => valueSql(value, row));
}

export function orderBy(order: readonly OrderTerm[], valueOf: (term: OrderTerm, index: number) => Sql): Sql {
  const terms = order.map(
    (term, index) => sql`${sqlFormOf(term.value.form).rank(valueOf(term, index))}${direction(term)}`,
  );
  return terms.length === 0 ? EMPTY : sql` ORDER BY ${join(terms)}`;
}

function direction({ descending, nullsFirst, value }: OrderTerm): Sql {
  // On a column without nulls, NULLS FIRST or LAST would only keep PostgreSQL from using its index.
  const nulls = value.nullable && nullsFirst !== descending ? ` NULLS ${nullsFirst ? "FIRST" : "LAST"}` : "";
  return raw(`${descending ? " DESC" : ""}${nulls}`);
}

/** No list reads more than one row past `maxRows`, which is enough to fail the request. */
export function sliceSql({ limit = Infinity, offset }: Slice, maxRows: number): Sql {
  const count = Math.min(limit, maxRows + 1);
  const limited = count === Infinity ? EMPTY : sql` LIMIT ${literal(count)}`;
  return offset > 0 ? sql`${limited} OFFSET ${literal(offset)}` : limited;
}
