// This folder is PostgreSQL's side of migrations and `pull`: it renders the engine's operations as DDL (render/), reads
// the catalog (catalog/), and runs migration files. This file is the small part that a server loads when it starts.

import type { ColumnFormat } from "../../../core/model/model";
import type { SchemaDialect } from "../../../engine/migrate/schema-dialect";
import type { PostgresDatabase } from "../connection/database";
import { INTEGER_TYPES, scaleOf, TYPES_WITH_SECONDS } from "../values/column-types";
import { readColumns } from "./catalog/columns";
import { inSession } from "./session";

export const postgresSchema: SchemaDialect<PostgresDatabase> = {
  readColumns: (database, tables) => inSession(database, "single", (session) => readColumns(session, tables)),
  decimalPlaces,
  loadMigrations: async () => (await import("./migrations.js")).postgresMigrations,
};

function decimalPlaces(format: ColumnFormat): number | undefined {
  if (TYPES_WITH_SECONDS.includes(format.type)) return format.precision ?? 6;
  return ["numeric", "money", ...INTEGER_TYPES].includes(format.type) ? (scaleOf(format) ?? Infinity) : undefined;
}
