import { SetupError } from "../../core/common/errors";
import { checkMigrations, type Checked } from "../../engine/migrate/check";
import { loadProject } from "../project/load";
import { note, print, type Flags } from "./command";
import { setupFrom } from "./setup";
import { withApi } from "./with-api";
import { withServer } from "./with-server";
import type { PostgresDatabase } from "../../databases/postgres/connection/database";

export async function main(_: string[], flags: Flags): Promise<void> {
  const { problems, notes } = await check(flags);
  for (const text of notes) note(text);
  if (problems.length > 0) throw new SetupError(problems.join("\n\n"));
  print("The database matches the model, and no migration is pending.");
}

function check(flags: Flags): Promise<Checked> {
  const setup = setupFrom(flags);
  if (!setup.settings.db)
    return withApi(flags, ({ project, database }) =>
      checkMigrations({ ...project, database: database as PostgresDatabase }),
    );
  const project = loadProject(setup.dir, { dialect: setup.dialect, generated: "write" });
  return withServer(setup, (database) => checkMigrations({ ...project, database }));
}
