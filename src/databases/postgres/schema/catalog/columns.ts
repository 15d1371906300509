import type { QualifiedName } from "../../../../core/model/model";
import type { TableColumns } from "../../../../engine/migrate/schema-dialect";
import type { PostgresSession } from "../../connection/database";
import { param, sql } from "../../sql";
import { parseSqlType } from "../../values/column-types";
import { qualified } from "../ddl";
import { rowsOf } from "../session";

export async function readColumns(session: PostgresSession, tables: readonly QualifiedName[]): Promise<TableColumns[]> {
  const rows = await rowsOf(
    session,
    sql`SELECT CASE WHEN to_regclass(name) IS NOT NULL THEN array_to_json(ARRAY(
          SELECT json_build_array(attname, format_type(atttypid, atttypmod))
          FROM pg_attribute WHERE attrelid = to_regclass(name) AND attnum > 0 AND NOT attisdropped)) END
        FROM json_array_elements_text(${param(JSON.stringify(tables.map(qualified)))}::json) AS name`,
  );
  return rows.map(([json]) => {
    if (!json) return undefined;
    const columns = JSON.parse(json) as [name: string, type: string][];
    return new Map(columns.map(([name, type]) => [name, { type, format: parseSqlType(type) }]));
  });
}
