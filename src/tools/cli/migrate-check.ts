import { SetupError } from "../../core/common/errors";
import { checkMigrations, type CheckResult } from "../../engine/migrate/check";
import { loadMigrationDialect } from "../../engine/migrate/schema-dialect";
import { isEmbedded } from "../../databases";
import { loadProject } from "../project/load";
import { note, print, type Flags } from "./command";
import { configFromFlags } from "./config";
import { withApp } from "./with-app";
import { withDatabase } from "./with-database";

export async function main(_: string[], flags: Flags): Promise<void> {
  const { problems, notes } = await check(flags);
  for (const text of notes) note(text);
  if (problems.length > 0) throw new SetupError(problems.join("\n\n"));
  print("The database matches the model, and no migration is pending.");
}

async function check(flags: Flags): Promise<CheckResult> {
  const config = configFromFlags(flags);
  const { dir } = config;
  const dialect = await loadMigrationDialect(config.dialect);
  if (isEmbedded(config.settings.db)) {
    return withApp(flags, ({ project, database }) => checkMigrations({ dir, dialect, database, model: project.model }));
  }
  const { model } = loadProject(dir, { dialect: config.dialect, generated: "write" });
  return withDatabase(config, (database) => checkMigrations({ dir, dialect, database, model }));
}
