import { SetupError } from "../common/errors";
import type { Database, Notify } from "./database";
import { openEmbedded } from "./embedded/open";
import { openServer, type ServerOptions } from "./server";

export interface DatabaseOptions extends ServerOptions {
  /** A PostgreSQL server. Without one, the database is the embedded one. */
  readonly url?: string;
  /** The project's folder. */
  readonly dir: string;
  /** Starts the embedded database anew. */
  readonly reset?: boolean;
  readonly onNotice?: Notify;
}

/** Fails with a `SetupError` unless the database answers. */
export async function openDatabase(options: DatabaseOptions): Promise<Database> {
  const { url, dir, replicas = [], reset = false, prepare, onNotice = () => undefined } = options;
  if (url === undefined) {
    if (replicas.length > 0)
      throw new SetupError("The embedded database has no replicas. Name their primary with --db or DATABASE_URL.");
    return openEmbedded(dir, { reset, prepare }, onNotice);
  }
  if (reset)
    throw new SetupError("Only the embedded database can be reset. Leave out --reset, or else --db and DATABASE_URL.");
  return openServer(url, options, onNotice);
}
