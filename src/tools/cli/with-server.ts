import type { Setup } from "../app/setup";
import { openDatabase } from "../../databases/postgres/open";
import type { PostgresDatabase } from "../../databases/postgres/connection/database";

/** Opens a server's primary as it is, whether it fits the model or not. */
export async function withServer<T>(
  { dir, settings }: Setup,
  work: (database: PostgresDatabase) => Promise<T>,
): Promise<T> {
  const database = await openDatabase({ dir, url: settings.db, prepare: settings.prepare });
  try {
    return await work(database);
  } finally {
    await database.close();
  }
}
