// This folder is the side of migrations and `pull` for MySQL and MariaDB: it renders the engine's operations as DDL
// (render/), reads the catalog (catalog/), and runs migration files. This file is the small part that a server loads.

import type { ColumnFormat } from "../../../core/model/model";
import type { SchemaDialect } from "../../../engine/migrate/schema-dialect";
import type { PortableDatabase } from "../../portable/database";
import { inSession } from "../../portable/schema/session";
import { readColumns } from "./catalog/columns";
import { parseColumnType } from "./types";

export const mysqlSchema: SchemaDialect<PortableDatabase> = {
  readColumns: (database, tables) => inSession(database, "single", (session) => readColumns(session, tables)),
  decimalPlaces,
  loadMigrations: async () => (await import("./migrations.js")).mysqlMigrations,
};

function decimalPlaces({ type, precision, scale }: ColumnFormat): number | undefined {
  const { family } = parseColumnType(type);
  if (family === "datetime" || family === "time") return precision ?? 6;
  if (family === "decimal") return precision === undefined ? 30 : (scale ?? 0);
  return family === "integer" ? 0 : undefined;
}
