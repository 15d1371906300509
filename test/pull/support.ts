import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { checkMigrations } from "../../src/migrate/check";
import { newMigration } from "../../src/migrate/new";
import { loadProject } from "../../src/project/load";
import { pull } from "../../src/pull/pull";

const load = (dir) => loadProject(dir, { generated: "write" });

export const pullFrom = (database, schemas?, dir = database.dir) =>
  pull({ dir, database, schemas, loadProject: () => load(dir) });

/** The files of a folder of the project, by their paths. */
export function filesIn(dir, folder) {
  const names = readdirSync(path.join(dir, folder));
  return Object.fromEntries(
    names.map((name) => [`${folder}/${name}`, readFileSync(path.join(dir, folder, name), "utf8")]),
  );
}

/** What `migrate check` objects to, and the files that `migrate new` writes. */
export async function differences(database, dir = database.dir) {
  const { model } = load(dir);
  const { problems } = await checkMigrations({ dir, model, database });
  return [...problems, ...newMigration({ dir, model }).files];
}
