import type { SchemaDialect } from "../../../engine/migrate/schema-dialect";
import { assertServable } from "../../../engine/migrate/servable";
import type { PostgresDatabase } from "../connection/database";

export const postgresSchema: SchemaDialect<PostgresDatabase> = { assertServable };
