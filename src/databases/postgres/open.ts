import { SetupError } from "../../core/common/errors";
import { isEmbedded, serverUrlOf } from "../common/connect-options";
import { openServer } from "./connection/server";
import type { ConnectOptions } from "../../engine/dialect";
import type { Connections, PostgresDatabase } from "./connection/database";
import { PostgresStore } from "./store";

export async function openDatabase(options: ConnectOptions): Promise<PostgresDatabase> {
  const connections = await connect(options);
  return { ...connections, store: (model, forms) => new PostgresStore(connections, model, forms) };
}

async function connect(options: ConnectOptions): Promise<Connections> {
  const { url, dir, replicas = [], reset = false, prepare, onNotice = () => undefined } = options;
  if (isEmbedded(url)) {
    if (replicas.length > 0)
      throw new SetupError("The embedded database has no replicas. Name their primary with --db or DATABASE_URL.");
    const { openEmbedded } = await import("./embedded/open.js");
    return openEmbedded(dir, { reset, temporary: url !== undefined, prepare }, onNotice);
  }
  return openServer(serverUrlOf(options), options, onNotice);
}
