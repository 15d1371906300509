import { newMigration } from "../../engine/migrate/new";
import { loadMigrationDialect } from "../../engine/migrate/schema-dialect";
import { loadProject } from "../project/load";
import { print, type Flags } from "./command";
import { configFromFlags } from "./config";

export async function main([name]: string[], flags: Flags & { readonly drop?: string[] }): Promise<void> {
  const { dir, dialect } = configFromFlags(flags);
  const { model } = loadProject(dir, { dialect, generated: "write" });
  print(newMigration({ dir, dialect: await loadMigrationDialect(dialect), model, name, drop: flags.drop }).report);
}
