import type { Setup } from "../app/setup";
import type { Database } from "../database/database";
import { openDatabase } from "../database/open";

/** Opens a server's primary as it is, whether it fits the model or not. */
export async function withServer<T>({ dir, settings }: Setup, work: (database: Database) => Promise<T>): Promise<T> {
  const database = await openDatabase({ dir, url: settings.db, prepare: settings.prepare });
  try {
    return await work(database);
  } finally {
    await database.close();
  }
}
