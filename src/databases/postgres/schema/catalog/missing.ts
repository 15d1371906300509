import { param, sql } from "../../sql";
import type { Model, QualifiedName } from "../../../../core/model/model";
import { qualified, shown } from "../../../../engine/migrate/layout/text";
import { rowsOf } from "../run/session";
import type { PostgresSession } from "../../connection/database";

interface Mapped extends QualifiedName {
  readonly readOnly: boolean;
  readonly columns: readonly { readonly name: string }[];
}

/** What is retired is never read, so it may have been dropped. */
export function servedTables(model: Model): Mapped[] {
  return model.entities
    .filter(({ retired }) => !retired)
    .map(({ table, readOnly, fields }) => ({
      ...table,
      readOnly,
      columns: fields.flatMap(({ source, retired }) =>
        source.kind === "column" && !retired ? { name: source.name } : [],
      ),
    }));
}

/** What the database lacks of `tables`, in words. */
export async function missingParts(session: PostgresSession, tables: readonly Mapped[]): Promise<string[]> {
  const rows = await rowsOf(
    session,
    sql`SELECT CASE WHEN to_regclass(name) IS NOT NULL THEN array_to_json(ARRAY(
          SELECT attname FROM pg_attribute WHERE attrelid = to_regclass(name) AND attnum > 0)) END
        FROM json_array_elements_text(${param(JSON.stringify(tables.map(qualified)))}::json) AS name`,
  );
  const missing = tables.flatMap((table, index) => {
    const found = rows[index]?.[0];
    if (!found) return `the ${table.readOnly ? "view or table" : "table"} ${shown(table)}`;
    const names = JSON.parse(found) as string[];
    return table.columns
      .filter(({ name }) => !names.includes(name))
      .map(({ name }) => `the column ${shown(table, name)}`);
  });
  return [...new Set(missing)];
}
