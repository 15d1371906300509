import type { Database } from "../database";

/** What migrations and `pull` need of a dialect. */
export interface SchemaDialect<D extends Database = Database> {
  /** Fails unless the database has the tables and columns that the model needs. */
  assertServable(model: import("../../core/model/model").Model, database: D): Promise<void>;
}
