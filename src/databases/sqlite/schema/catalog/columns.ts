import { addTo } from "../../../../core/common/util";
import type { QualifiedName } from "../../../../core/model/model";
import type { TableColumns } from "../../../../engine/migrate/schema-dialect";
import type { PortableSession } from "../../../portable/database";
import { tableColumns } from "../../../portable/schema/catalog/columns";
import { textsOf } from "../../../portable/schema/session";
import { param, sql } from "../../../portable/sql";
import { sqliteTypes } from "../../values/types";

export async function readColumns(session: PortableSession, tables: readonly QualifiedName[]): Promise<TableColumns[]> {
  const names = param(JSON.stringify(tables.map(({ name }) => name)));
  const rows = await textsOf(
    session,
    sql`SELECT t.key, c.name, c.type FROM json_each(${names}) t, pragma_table_xinfo(t.value) c`,
  );
  const found = new Map<number, [string, string][]>();
  for (const [index, column = "", type = ""] of rows) addTo(found, Number(index), [column, plainType(type)]);
  return tables.map((_, index) => tableColumns(found.get(index) ?? [], sqliteTypes));
}

/** A column without a type keeps each value as it is given, like one of the type ANY in a STRICT table. */
export function plainType(declared: string): string {
  return (
    declared
      .trim()
      .toLowerCase()
      .replace(/\s*([(),])\s*/g, "$1")
      .replace(/\s+/g, " ") || "any"
  );
}
