// The dialect for PostgreSQL, on a server or embedded as PGlite.

import type { Dialect } from "../../engine/dialect";
import type { PostgresDatabase } from "./connection/database";
import { postgresTypes } from "./values/types";

export const postgres: Dialect<PostgresDatabase> = {
  name: "postgres",
  urlSchemes: ["postgres", "postgresql"],
  types: postgresTypes,
  connect: async (options) => (await import("./open.js")).openDatabase(options),
  loadSchema: async () => (await import("./schema/index.js")).postgresSchema,
};
