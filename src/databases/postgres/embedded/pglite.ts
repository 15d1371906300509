import { fsyncSync } from "node:fs";
import { PGlite, type Extension } from "@electric-sql/pglite";
import { btree_gist } from "@electric-sql/pglite/contrib/btree_gist";
import { citext } from "@electric-sql/pglite/contrib/citext";
import { hstore } from "@electric-sql/pglite/contrib/hstore";
import { ltree } from "@electric-sql/pglite/contrib/ltree";
import { pg_trgm } from "@electric-sql/pglite/contrib/pg_trgm";
import { unaccent } from "@electric-sql/pglite/contrib/unaccent";
import { uuid_ossp } from "@electric-sql/pglite/contrib/uuid_ossp";
import { messageOf } from "../../../core/common/errors";
import type { WorkerSettings } from "./messages";

/** The parts of PGlite's Emscripten module that we reach into. Its version is pinned for their sake. */
interface Internals {
  readonly FS: { isDir(mode: number): boolean };
  readonly NODEFS: {
    readonly stream_ops: { fsync?: (stream: { nfd: number; node: { mode: number } }) => number };
    tryFSOperation(operation: () => void): void;
  };
  _PostgresMainLoopOnce: () => void;
}

/** The exit status with which PGlite unwinds from an ordinary SQL error. */
const SQL_ERROR = 100;

const START_PARAMETERS = [
  // -F turns fsync off.
  ...PGlite.defaultStartParams.filter((parameter) => parameter !== "-F"),
  // Emscripten's fdatasync, the default, does nothing and cannot be replaced.
  ...["-c", "wal_sync_method=fsync"],
  ...["-c", "min_wal_size=32MB"],
];

let synced = false;

/** Whether anything was made durable since the last call, as a commit that wrote something is. */
export function takeSynced(): boolean {
  const answer = synced;
  synced = false;
  return answer;
}

/** Emscripten's file system for Node has no fsync of its own. */
function addFsync({ FS, NODEFS }: Internals): void {
  NODEFS.stream_ops.fsync = ({ nfd, node }) => {
    if (process.platform !== "win32" || !FS.isDir(node.mode)) NODEFS.tryFSOperation(() => fsyncSync(nfd));
    synced = true;
    return 0;
  };
}

const durability: Extension = {
  name: "durability",
  setup: (_database, options: { preRun: unknown[] }) =>
    Promise.resolve({ emscriptenOpts: { ...options, preRun: [...options.preRun, addFsync] } }),
};

/** Starts PostgreSQL on `dataDir`. `fail` is called, and must not return, when its memory can no longer be trusted. */
export async function startPGlite({ dataDir, wasm }: WorkerSettings, fail: (why: string) => never): Promise<PGlite> {
  let lastWords: string | undefined;
  const onStderr = (line: string): boolean => {
    lastWords = /\b(?:FATAL|PANIC): +(.*)/.exec(line)?.[1] ?? lastWords;
    return false;
  };
  const extensions = { durability, btree_gist, citext, hstore, ltree, pg_trgm, unaccent, uuid_ossp };
  const database = await PGlite.create({
    dataDir,
    pgliteWasmModule: wasm,
    startParams: START_PARAMETERS,
    extensions,
    onStderr,
  }).catch((error: unknown) => fail(lastWords ?? messageOf(error)));

  // PGlite swallows every exception, a trap or an overflowing stack too, and would carry on in mid-statement.
  const internals = database.Module as unknown as Internals;
  const step = internals._PostgresMainLoopOnce;
  internals._PostgresMainLoopOnce = () => {
    try {
      step();
    } catch (error) {
      const ordinary = typeof error === "object" && error !== null && "status" in error && error.status === SQL_ERROR;
      if (!ordinary || lastWords !== undefined) fail(lastWords ?? messageOf(error));
      throw error;
    }
  };
  return database;
}
