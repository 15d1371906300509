import { param, sql, sqlText, type Sql } from "../sql";
import type { KeyPlan } from "../../../engine/write/writer";
import { columnName } from "../../../core/model/fields";
import { tableSql } from "../read/table";
import { countTo } from "./batch";

export function sequenceSql(plan: KeyPlan): Sql {
  const [table, column] = [
    sql`${param(sqlText(tableSql(plan.field.entity)))}::text`,
    sql`${param(columnName(plan.field))}::text`,
  ];
  // OFFSET keeps the sequence from being looked up again for each value.
  const owned = sql`SELECT pg_get_serial_sequence(${table}, ${column})::regclass AS seq OFFSET 0`;
  if (plan.kind === "nextKeys") {
    const isUsable = sql`has_sequence_privilege(seq, 'USAGE, UPDATE') AND has_column_privilege(${table}, ${column}, 'INSERT')`;
    return sql`SELECT nextval(seq) FROM (SELECT seq FROM (${owned}) owned WHERE ${isUsable} OFFSET 0) usable, ${countTo(String(plan.count))}`;
  }
  const given = sql`${param(String(plan.past))}::bigint`;
  // A sequence that was restarted tells where it stands only by giving a value.
  return sql`SELECT setval(seq, ${given}) FROM (${owned}) owned WHERE ${given} > coalesce(pg_sequence_last_value(seq), nextval(seq))`;
}
