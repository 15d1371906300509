// `dev` on a SQLite file that does not exist yet. From then on the file is like a server: only migrations change it.

import { SetupError } from "../../core/common/errors";
import { assertHasMigrations, readMigrations } from "../../engine/migrate/files";
import { loadMigrationDialect } from "../../engine/migrate/schema-dialect";
import { migrateUp } from "../../engine/migrate/up";
import type { LoadedApp } from "./load";
import { openApp } from "./open";
import { runSeed } from "./seed";

/** Creates the file from the migrations and the seed. It does nothing for a file that exists, or another database. */
export async function createMissingFile(loaded: LoadedApp): Promise<void> {
  const { dir, settings, log } = loaded;
  if (settings.db === undefined) return;
  let sources = "the migrations";
  const created = await loaded.dialect.buildMissing?.(settings.db, dir, async (db) => {
    const dialect = await loadMigrationDialect(loaded.dialect);
    assertHasMigrations(dir, dialect);
    if (readMigrations(dir, dialect).length === 0) {
      throw new SetupError(
        `${settings.db} does not exist, and the project has no migrations to create it from. ` +
          `Run "espalier migrate new --dialect ${dialect.name}", or correct the path in the URL.`,
      );
    }
    const app = await openApp(
      { ...loaded, settings: { ...settings, db } },
      {
        create: true,
        prepareDatabase: async (database) => {
          await migrateUp({ dir, dialect, database });
        },
      },
    );
    try {
      if (await runSeed(dir, app.engine)) sources += " and seed.graphql";
      await app.afterCommit.drained(settings.limits.timeoutMs);
    } finally {
      await app.database.close();
    }
  });
  if (created) log.info(`Created ${settings.db} from ${sources}.`);
}
