import { postgresMigrations as dialect } from "../../../src/databases/postgres/schema/migrations";
import { checkMigrations } from "../../../src/engine/migrate/check";
import { newMigration } from "../../../src/engine/migrate/new";
import { loadProject } from "../../../src/tools/project/load";
import { pull } from "../../../src/tools/pull/pull";
import { postgres } from "../../../src/databases/postgres";

const load = (dir) => loadProject(dir, { dialect: postgres, generated: "write" });

export const pullFrom = (database, schemas?, dir = database.dir, choices = {}) =>
  pull({ ...choices, dir, dialect: postgres, database, schemas, loadProject: () => load(dir) });

/** The problems that `migrate check` finds, and the files that `migrate new` writes. */
export async function differences(database, dir = database.dir) {
  const { model } = load(dir);
  const { problems } = await checkMigrations({ dir, dialect, model, database });
  return [...problems, ...newMigration({ dir, dialect, model }).files];
}
