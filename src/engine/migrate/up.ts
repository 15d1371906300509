import { SetupError } from "../../core/common/errors";
import { readMigrations } from "./folder";
import { applyMigration, type ApplyOptions } from "../../databases/postgres/schema/run/apply";
import { changedFiles, readLedger } from "../../databases/postgres/schema/run/ledger";
import { inSession } from "../../databases/postgres/schema/run/session";
import type { PostgresDatabase } from "../../databases/postgres/connection/database";

interface MigrateUpOptions extends ApplyOptions {
  readonly dir: string;
  readonly database: PostgresDatabase;
}

/** Applies the pending files in order, and stops at the first that fails. Returns the paths of those that it settled. */
export async function migrateUp({ dir, database, ...options }: MigrateUpOptions): Promise<{ applied: string[] }> {
  const migrations = readMigrations(dir);
  const ledger = await inSession(database, "snapshot", readLedger);
  const changed = changedFiles(migrations, ledger);
  if (changed.length > 0) throw new SetupError([...changed, "No migration was applied."].join("\n"));

  const applied: string[] = [];
  for (const migration of migrations.filter(({ name }) => !ledger.has(name))) {
    const path = `migrations/${migration.name}`;
    const outcome = await applyMigration(database, migration, options);
    if (outcome === "done") continue;
    options.onProgress?.(
      outcome === "applied" ? `Applied ${path}.` : `Recorded ${path}, whose tables are there already.`,
    );
    applied.push(path);
  }
  return { applied };
}
