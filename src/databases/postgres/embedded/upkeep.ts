import type { PGlite } from "@electric-sql/pglite";

/** Bytes of write-ahead log. The second bounds both the log on disk and the recovery after a crash. */
const LOOK_AFTER = 48 * 1024;
const CHECKPOINT_AFTER = 32 * 1024 * 1024;

/**
 * Small tables are left alone: statistics that call a table tiny make for bad plans while it is being filled. The
 * counters are lost in a crash, so a table that has outgrown its statistics counts too.
 */
const TABLES_DUE = `
  SELECT format(CASE WHEN vacuum THEN 'VACUUM (ANALYZE) %s' ELSE 'ANALYZE %s' END, oid::regclass) AS command
  FROM pg_class, LATERAL (SELECT pg_stat_get_dead_tuples(oid) > 500 + 0.2 * reltuples AS vacuum) AS dead
  WHERE relkind IN ('r', 'm') AND relpersistence <> 't' AND relnamespace <> 'pg_catalog'::regnamespace
    AND relnamespace <> 'information_schema'::regnamespace
    AND (vacuum OR pg_stat_get_mod_since_analyze(oid) > 500 + 0.1 * reltuples OR pg_relation_size(oid) / 8192 > 16 + 2 * relpages)`;

/** What a server's background processes do, of which PGlite has none: statistics, vacuum and checkpoints. */
export class Upkeep {
  #lookedAt: number | undefined;
  #checkpointAt: number | undefined;

  constructor(private readonly database: PGlite) {}

  /** For the gaps between transactions. */
  async run(): Promise<void> {
    const [log] = await this.database.exec("SELECT pg_current_wal_insert_lsn() - '0/0' AS at");
    const at = Number(log?.rows[0]?.at);
    this.#lookedAt ??= at;
    this.#checkpointAt ??= at;
    if (at - this.#lookedAt < LOOK_AFTER) return;
    this.#lookedAt = at;

    await this.database.exec("SELECT pg_stat_force_next_flush()");
    const { rows } = await this.database.query<{ command: string }>(TABLES_DUE);
    // One table's failure, say in an index on an expression, must not keep the others or the checkpoint waiting.
    for (const { command } of rows) await this.database.exec(command).catch(() => undefined);

    if (at - this.#checkpointAt < CHECKPOINT_AFTER) return;
    this.#checkpointAt = at;
    await this.database.exec("CHECKPOINT");
  }
}
