import { SetupError } from "../common/errors";
import type { Database } from "../database/database";
import { readMigrations } from "./folder";
import { applyMigration, type ApplyOptions } from "./run/apply";
import { changedFiles, readLedger } from "./run/ledger";
import { inSession } from "./run/session";

interface MigrateUpOptions extends ApplyOptions {
  readonly dir: string;
  readonly database: Database;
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
