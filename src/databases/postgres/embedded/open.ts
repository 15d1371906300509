import { writeFile } from "node:fs/promises";
import path from "node:path";
import { messageOf, SetupError } from "../../../core/common/errors";
import { Sessions } from "../connection/sessions";
import { ConnectionPool } from "../connection/pool";
import { lock, type Unlock } from "./lock";
import { EmbeddedSocket } from "./socket";
import { prepareStorage } from "./storage";
import { Supervisor } from "./supervisor";
import type { Notify } from "../../../engine/dialect";
import type { Connections } from "../connection/database";

export interface EmbeddedOptions {
  readonly reset: boolean;
  readonly prepare?: boolean;
}

/** Stopping a statement costs a restart, so it is left longer to finish than on a server. */
const GRACE_MS = 500;

/** PGlite in `.espalier/`, behind the same driver and sessions as a server, with one connection. */
export async function openEmbedded(
  projectDir: string,
  { reset, prepare }: EmbeddedOptions,
  notify: Notify,
): Promise<Connections> {
  const home = path.resolve(projectDir, ".espalier");
  const { supervisor, unlock } = await start(home, reset, notify);
  const source = new ConnectionPool({
    config: {
      stream: () => new EmbeddedSocket(supervisor),
      // Spelled out, because the driver would fill them in from PGUSER, PGSSLMODE and the like.
      user: "postgres",
      database: "postgres",
      ssl: false,
      sslnegotiation: "postgres",
      // A restart takes as long as its recovery does.
      connectionTimeoutMillis: 0,
    },
    size: 1,
    prepare,
    graceMs: GRACE_MS,
  });
  const sessions = new Sessions({ pick: () => source, failed: () => false });

  let closing: Promise<void> | undefined;
  async function close(): Promise<void> {
    sessions.cancelAll();
    supervisor.retire();
    await source.close();
    await supervisor.close();
    await unlock();
  }
  return {
    kind: "embedded",
    pool: source.pool,
    session: (options) => sessions.start(options),
    ready: () => Promise.resolve(supervisor.check()),
    close: () => (closing ??= close()),
  };
}

async function start(
  home: string,
  reset: boolean,
  notify: Notify,
): Promise<{ supervisor: Supervisor; unlock: Unlock }> {
  let unlock: Unlock | undefined;
  try {
    unlock = await lock(path.join(home, "lock"));
    // A project that `init` did not write has nothing else to keep its data out of git.
    await writeFile(path.join(home, ".gitignore"), "*\n");
    const supervisor = new Supervisor(await prepareStorage(path.join(home, "database"), reset, notify), notify);
    await supervisor.thread();
    return { supervisor, unlock };
  } catch (error) {
    await unlock?.();
    if (error instanceof SetupError) throw error;
    throw new SetupError(
      `The embedded database in ${home} cannot be opened: ${messageOf(error)}. See that the folder can be written ` +
        "and the disk has room; if its files are damaged, restore them from a backup. Or use a PostgreSQL server (--db).",
      { cause: error },
    );
  }
}
