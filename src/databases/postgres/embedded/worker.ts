// The entry point of the embedded database's worker thread. It passes protocol messages to PGlite, and maintains the
// database between transactions.

import { on } from "node:events";
import { parentPort, workerData } from "node:worker_threads";
import type { PGlite } from "@electric-sql/pglite";
import { defined, messageOf } from "../../../core/common/errors";
import { startPGlite, syncedSinceLastCall } from "./pglite";
import { MESSAGE_TYPE } from "./socket";
import type { FromWorker, ToWorker, WorkerSettings } from "./thread";

const port = defined(parentPort, "to run as a worker");
/** The ReadyForQuery message of a session that is outside a transaction. */
const IDLE = Buffer.from([MESSAGE_TYPE.readyForQuery, 0, 0, 0, 5, "I".charCodeAt(0)]);

function post(message: FromWorker): void {
  port.postMessage(message);
}

function fail(failure: string): never {
  post({ failure });
  // In a worker, this ends only the thread.
  process.exit(1);
}

async function answer(database: PGlite, messages: Uint8Array): Promise<Buffer> {
  if (messages[0] === MESSAGE_TYPE.startup) {
    // PGlite has a single session, so a new connection would inherit the last one's transaction and statements.
    await database.exec("ROLLBACK");
    await database.exec("DISCARD ALL");
  }
  const chunks: Buffer[] = [];
  await database.execProtocolRawStream(messages, {
    syncToFs: false,
    onRawData: (bytes) => chunks.push(Buffer.from(bytes)),
  });
  return Buffer.concat(chunks);
}

async function serve(settings: WorkerSettings): Promise<void> {
  const database = await startPGlite(settings, fail);
  const maintenance = new Maintenance(database);
  await maintenance.run();
  post("ready");
  for await (const [message] of on(port, "message") as AsyncIterable<[ToWorker]>) {
    if (message === "close") break;
    const reply = await answer(database, message);
    post(reply);
    if (reply.subarray(-IDLE.length).equals(IDLE) && syncedSinceLastCall()) await maintenance.run();
  }
  await database.close();
  process.exit(0);
}

/** The tables are checked each time this much write-ahead log has been written. */
const CHECK_AFTER_BYTES = 48 * 1024;
/** This bounds both the log on disk and the time that recovery takes after a crash. */
const CHECKPOINT_AFTER_BYTES = 32 * 1024 * 1024;

/**
 * Small tables are skipped, because statistics of a tiny table give bad plans while it is being filled. A crash loses
 * the counters of changed rows, so a table that has grown far beyond its statistics is due too.
 */
const TABLES_DUE = `
  SELECT format(CASE WHEN vacuum THEN 'VACUUM (ANALYZE) %s' ELSE 'ANALYZE %s' END, oid::regclass) AS command
  FROM pg_class, LATERAL (SELECT pg_stat_get_dead_tuples(oid) > 500 + 0.2 * reltuples AS vacuum) AS dead
  WHERE relkind IN ('r', 'm') AND relpersistence <> 't' AND relnamespace <> 'pg_catalog'::regnamespace
    AND relnamespace <> 'information_schema'::regnamespace
    AND (vacuum OR pg_stat_get_mod_since_analyze(oid) > 500 + 0.1 * reltuples OR pg_relation_size(oid) / 8192 > 16 + 2 * relpages)`;

/** Runs ANALYZE, VACUUM and checkpoints, because PGlite has none of the background processes that a server has. */
class Maintenance {
  #checkedAt: number | undefined;
  #checkpointAt: number | undefined;

  constructor(private readonly database: PGlite) {}

  /** It must be called outside a transaction. */
  async run(): Promise<void> {
    const [log] = await this.database.exec("SELECT pg_current_wal_insert_lsn() - '0/0' AS at");
    const position = Number(log?.rows[0]?.at);
    this.#checkedAt ??= position;
    this.#checkpointAt ??= position;
    if (position - this.#checkedAt < CHECK_AFTER_BYTES) return;
    this.#checkedAt = position;

    await this.database.exec("SELECT pg_stat_force_next_flush()");
    const { rows } = await this.database.query<{ command: string }>(TABLES_DUE);
    // A failure on one table, as in an index on an expression, must not hold up the others or the checkpoint.
    for (const { command } of rows) await this.database.exec(command).catch(() => undefined);

    if (position - this.#checkpointAt < CHECKPOINT_AFTER_BYTES) return;
    this.#checkpointAt = position;
    await this.database.exec("CHECKPOINT");
  }
}

serve(workerData as WorkerSettings).catch((error: unknown) => fail(messageOf(error)));
