import { newMigration } from "../migrate/new";
import { loadProject } from "../project/load";
import { print, type Flags } from "./command";
import { setupFrom } from "./setup";

export function main([name]: string[], flags: Flags & { readonly drop?: string[] }): void {
  const { dir, model } = loadProject(setupFrom(flags).dir, { generated: "write" });
  print(newMigration({ dir, model, name, drop: flags.drop }).report);
}
