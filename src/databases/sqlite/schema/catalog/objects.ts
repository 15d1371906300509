import type { PortableSession } from "../../../portable/database";
import { textsOf } from "../../../portable/schema/session";
import { sql } from "../../../portable/sql";

/** SQLite's name for the database that a connection opens. */
export const MAIN = "main";

export interface SchemaObject {
  readonly kind: "table" | "view" | "index" | "trigger";
  readonly name: string;
  /** For an index or a trigger its table, and otherwise its own name. */
  readonly table: string;
  /** The statement that created it. */
  readonly sql: string;
  readonly isVirtual: boolean;
}

/** In the order of their creation. It leaves out what SQLite or a virtual table makes by itself. */
export async function readObjects(session: PortableSession): Promise<SchemaObject[]> {
  const rows = await textsOf(
    session,
    sql`SELECT s.type, s.name, t.name, s.sql, t.type
      FROM sqlite_schema s JOIN pragma_table_list t ON t.schema = 'main' AND t.name = s.tbl_name COLLATE NOCASE
      WHERE s.sql IS NOT NULL AND t.type <> 'shadow' AND s.name NOT LIKE 'sqlite\\_%' ESCAPE '\\' ORDER BY s.rowid`,
  );
  return rows.map(([kind, name = "", table = "", text = "", tableKind]) => ({
    kind: kind as SchemaObject["kind"],
    name,
    table,
    sql: text,
    isVirtual: tableKind === "virtual",
  }));
}
