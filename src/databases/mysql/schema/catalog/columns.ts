import { addTo } from "../../../../core/common/util";
import type { QualifiedName } from "../../../../core/model/model";
import type { TableColumns } from "../../../../engine/migrate/schema-dialect";
import type { PortableSession } from "../../../portable/database";
import { tableColumns } from "../../../portable/schema/catalog/columns";
import { textsOf } from "../../../portable/schema/session";
import { join, param, sql } from "../../../portable/sql";
import { mysqlTypes } from "../../values/types";

export async function readColumns(session: PortableSession, tables: readonly QualifiedName[]): Promise<TableColumns[]> {
  if (tables.length === 0) return [];
  const schemas = [...new Set(tables.map(({ schema }) => schema))];
  // MariaDB reads the tables of every database, unless the query names just one.
  const queries = schemas.map(
    (schema, index) =>
      sql`SELECT ${param(index)}, table_name, column_name, column_type, @@lower_case_table_names
        FROM information_schema.columns WHERE table_schema = ${schema === undefined ? sql`DATABASE()` : param(schema)}`,
  );
  const rows = await textsOf(session, join(queries, " UNION ALL "));
  const fold = (name: string): string => (rows[0]?.[4] === "0" ? name : name.toLowerCase());
  const found = new Map<string, [string, string][]>();
  for (const [schema, table = "", column = "", type = ""] of rows)
    addTo(found, `${schema} ${fold(table)}`, [column, plainType(type)]);
  return tables.map(({ schema, name }) =>
    tableColumns(found.get(`${schemas.indexOf(schema)} ${fold(name)}`) ?? [], mysqlTypes),
  );
}

/**
 * Leaves out what only affects how a client shows the values. `tinyint(1)` stays, since it marks a Boolean. A
 * time gets its precision, since in a model one without it has six digits.
 */
export function plainType(columnType: string): string {
  if (/^(enum|set)\(/.test(columnType)) return columnType;
  return columnType
    .replace(/^(?!tinyint\(1\))((?:tiny|small|medium|big)?int|year)\(\d+\)/, "$1")
    .replace(/^(datetime|timestamp|time)\b(?!\()/, "$1(0)")
    .replace(/ zerofill| ?\/\*.*\*\//g, "");
}
