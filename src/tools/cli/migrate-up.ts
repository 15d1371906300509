import { assertHasMigrations } from "../../engine/migrate/files";
import { migrateUp } from "../../engine/migrate/up";
import { loadMigrationDialect } from "../../engine/migrate/schema-dialect";
import { isEmbedded } from "../../databases";
import { loadProject } from "../project/load";
import { note, print, type Flags } from "./command";
import { configFromFlags } from "./config";
import { withApp } from "./with-app";
import { withDatabase } from "./with-database";

export async function main(
  _: string[],
  flags: Flags & { readonly lockTimeout?: number; readonly outOfOrder?: boolean },
): Promise<void> {
  const config = configFromFlags(flags);
  if (isEmbedded(config.settings.db)) {
    // Opening the embedded database migrates it.
    await withApp(flags, () => Promise.resolve());
    print("The embedded database is up to date. To migrate a server, name it with --db or DATABASE_URL.");
    return;
  }
  const { dir } = loadProject(config.dir, { dialect: config.dialect, generated: "write" });
  const dialect = await loadMigrationDialect(config.dialect);
  const options = {
    dir,
    dialect,
    lockTimeoutMs: flags.lockTimeout && flags.lockTimeout * 1000,
    outOfOrder: flags.outOfOrder,
    onProgress: print,
    onWarning: note,
  };
  // This comes before connecting, which creates a SQLite file that is missing.
  assertHasMigrations(dir, dialect);
  const { applied } = await withDatabase(config, (database) => migrateUp({ ...options, database }), { create: true });
  if (applied.length === 0) print("No migration is pending.");
}
