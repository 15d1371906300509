import type { Database } from "../../engine/database";
import type { AppConfig } from "../app/config";

/** Opens the database, without its replicas, and neither checks nor migrates its tables. */
export async function withDatabase<T>(
  { dir, settings, dialect }: AppConfig,
  work: (database: Database) => Promise<T>,
  { create = false } = {},
): Promise<T> {
  const database = await dialect.connect({ dir, url: settings.db, prepare: settings.prepare, create });
  try {
    return await work(database);
  } finally {
    await database.close();
  }
}
