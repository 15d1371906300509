import { checkMigrations } from "../../src/migrate/check";
import { newMigration } from "../../src/migrate/new";
import { loadProject } from "../../src/project/load";
import { pull } from "../../src/pull/pull";

const load = (dir) => loadProject(dir, { generated: "write" });

export const pullFrom = (database, schemas?, dir = database.dir) =>
  pull({ dir, database, schemas, loadProject: () => load(dir) });

/** What `migrate check` objects to, and the files that `migrate new` writes. */
export async function differences(database, dir = database.dir) {
  const { model } = load(dir);
  const { problems } = await checkMigrations({ dir, model, database });
  return [...problems, ...newMigration({ dir, model }).files];
}
