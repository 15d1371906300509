import { newMigration } from "../../engine/migrate/new";
import { loadProject } from "../project/load";
import { print, type Flags } from "./command";
import { setupFrom } from "./setup";

export function main([name]: string[], flags: Flags & { readonly drop?: string[] }): void {
  const { dir, dialect } = setupFrom(flags);
  const { model } = loadProject(dir, { dialect, generated: "write" });
  print(newMigration({ dir, model, name, drop: flags.drop }).report);
}
