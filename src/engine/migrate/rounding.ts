import { param, sql } from "../../databases/postgres/sql";
import type { ColumnFormat, Model } from "../../core/model/model";
import { INTEGER_TYPES, parseSqlType, TYPES_WITH_SECONDS } from "../../core/model/sql-types";
import { scaleOf } from "../../core/scalars/decimal";
import { qualified, shown } from "./layout/text";
import { inSession, rowsOf } from "../../databases/postgres/schema/run/session";
import type { PostgresDatabase } from "../../databases/postgres/connection/database";

/** Values are checked against the model, so a column that keeps fewer decimals than it says rounds them unseen. */
export async function roundingWarnings(model: Model, database: PostgresDatabase): Promise<string[]> {
  const columns = model.entities
    .filter(({ readOnly, retired }) => !readOnly && !retired)
    .flatMap(({ table, fields }) =>
      fields.flatMap(({ source, format, readOnly, retired }) =>
        source.kind === "column" && !readOnly && !retired ? { table, name: source.name, format } : [],
      ),
    );
  const names = JSON.stringify(columns.map(({ table, name }) => [qualified(table), name]));
  const types = await inSession(database, "single", (session) =>
    rowsOf(
      session,
      sql`SELECT (SELECT format_type(atttypid, atttypmod) FROM pg_attribute
            WHERE attrelid = to_regclass(names ->> 0) AND attname = (names ->> 1)::name)
          FROM json_array_elements(${param(names)}::json) AS names`,
    ),
  );
  const warnings = columns.flatMap(({ table, name, format }, index) => {
    const type = types[index]?.[0] ?? "";
    const actual = parseSqlType(type);
    const [kept, allowed] = [actual && decimalsOf(actual), decimalsOf(format)];
    if (kept === undefined || allowed === undefined || kept >= allowed) return [];
    return (
      `The column ${shown(table, name)} is ${type}, so PostgreSQL will round values that the model accepts. ` +
      `Give its field @column(type: "${type}") to have them refused.`
    );
  });
  return [...new Set(warnings)];
}

function decimalsOf(format: ColumnFormat): number | undefined {
  if (TYPES_WITH_SECONDS.includes(format.type)) return format.precision ?? 6;
  return ["numeric", "money", ...INTEGER_TYPES].includes(format.type) ? (scaleOf(format) ?? Infinity) : undefined;
}
