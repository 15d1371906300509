// The connections to a SQLite file.

import { existsSync, mkdirSync } from "node:fs";
import { access, constants } from "node:fs/promises";
import path from "node:path";
import { messageOf, SetupError, type EspalierError } from "../../../core/common/errors";
import { DEFAULT_POOL_SIZE } from "../../../engine/database";
import type { ConnectOptions } from "../../../engine/dialect";
import { aborted, codeOf, unavailable } from "../../common/failures";
import { ServerRoute } from "../../common/server-route";
import type { Driver } from "../../portable/connection/connection";
import { connectionsOn } from "../../portable/connection/open";
import { Pool } from "../../portable/connection/pool";
import type { Connections, DatabaseError } from "../../portable/database";
import { SqliteConnection } from "./connection";

/** Each connection is a process, so those that a burst has left behind are worth closing. */
const MAX_IDLE_MS = 60_000;

export async function openFile(url: string, options: ConnectOptions): Promise<Connections> {
  const { dir, replicas = [], poolSize = DEFAULT_POOL_SIZE, create = false, onNotice = () => undefined } = options;
  if (replicas.length > 0) throw new SetupError("A SQLite file has no replicas. Leave out that setting.");
  const file = fileOf(url, dir);
  const location = { driver: findDriver(dir), file };
  if (!create && !existsSync(file)) {
    throw new SetupError(
      `Cannot connect to the database. There is no file ${file}. ` +
        'Run "espalier migrate up" to create it, or correct its path in the URL.',
    );
  }
  let first: SqliteConnection;
  try {
    if (create) mkdirSync(path.dirname(file), { recursive: true });
    first = await SqliteConnection.open({ ...location, create, isFirst: true });
  } catch (error) {
    throw new SetupError(`Cannot connect to the database. ${explainOpenFailure(file, error)}`);
  }

  const driver: Driver = {
    product: "sqlite",
    attributes: { "db.system.name": "sqlite", "db.namespace": path.basename(file) },
    hasOneWriter: true,
    maxIdleMs: MAX_IDLE_MS,
    connect: () => SqliteConnection.open(location),
    withCode,
    isReadOnly: ({ code }) => code.startsWith("SQLITE_READONLY"),
  };
  const route = new ServerRoute(
    {
      hostAndPort: file,
      pool: new Pool(driver, poolSize, first),
      // A file has no process of its own that could stop answering, and a lock on it only means that it is busy.
      probe: { check: () => access(file, constants.R_OK), close: () => undefined },
      explain: (error) => explainOpenFailure(file, error),
      isRefusal: () => true,
    },
    [],
    onNotice,
  );
  return connectionsOn(route, {
    product: "sqlite",
    maxParameters: 32_766,
    // A statement travels as one string of JSON, in which a character can take six.
    maxStatementBytes: 64 * 1024 * 1024,
  });
}

/** All that follows the scheme is the path, as it is written. */
export function fileOf(url: string, dir: string): string {
  const written = url.replace(/^sqlite:(\/\/)?/i, "");
  if (written !== "" && !written.startsWith(":memory:")) return path.resolve(dir, written);
  throw new SetupError("The database URL names no file. Write it as sqlite:path/to/file.db.");
}

/** Espalier may be installed elsewhere than in the project, as under npx. */
function findDriver(dir: string): string {
  try {
    return require.resolve("better-sqlite3", { paths: [path.resolve(dir), __dirname] });
  } catch {
    throw new SetupError('SQLite needs the package better-sqlite3. Run "npm install better-sqlite3" in the project.');
  }
}

function explainOpenFailure(file: string, error: unknown): string {
  const code = codeOf(error);
  const message = messageOf(error).split("\n", 1)[0] ?? "";
  if (code === "SQLITE_NOTADB")
    return `${file} is not a SQLite database, or is encrypted. Correct the path in the URL.`;
  if (code.startsWith("SQLITE_BUSY")) return `Another program keeps ${file} locked. Try again once it has finished.`;
  if (code === "ERR_DLOPEN_FAILED" || message.includes("bindings file"))
    return 'better-sqlite3 is not built for this version of Node. Run "npm rebuild better-sqlite3".';
  if (/^(SQLITE_(CANTOPEN|READONLY|IOERR)|EACCES|EROFS|ENOTDIR|EEXIST)/.test(code))
    return `${file} cannot be opened: ${message}. Check that it is a file, and the permissions of it and its folder.`;
  return `The connection to ${file} failed: ${message}`;
}

function withCode(error: DatabaseError): EspalierError | undefined {
  const { code } = error;
  if (code.startsWith("SQLITE_BUSY")) return aborted("Another connection kept the database's file locked", error);
  if (code === "SQLITE_FULL") return unavailable(error, "has no room left on its disk");
  if (code === "SQLITE_NOMEM") return unavailable(error, "has run out of memory");
  return undefined;
}
