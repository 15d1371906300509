import type { Database } from "../../engine/database";
import type { Setup } from "../app/setup";

/** Connects to a server's primary without checking that its tables match the model. */
export async function withServer<T>(
  { dir, settings, dialect }: Setup,
  work: (database: Database) => Promise<T>,
): Promise<T> {
  const database = await dialect.connect({ dir, url: settings.db, prepare: settings.prepare });
  try {
    return await work(database);
  } finally {
    await database.close();
  }
}
