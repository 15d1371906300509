import { spawnSync } from "node:child_process";
import { LAYOUT_FILE } from "../../engine/migrate/files";
import { newMigration } from "../../engine/migrate/new";
import { loadMigrationDialect } from "../../engine/migrate/schema-dialect";
import { loadProject } from "../project/load";
import { print, type Flags } from "./command";
import { configFromFlags } from "./config";

export async function main([name]: string[], flags: Flags & { readonly drop?: string[] }): Promise<void> {
  const { dir, dialect } = configFromFlags(flags);
  const { model } = loadProject(dir, { dialect, generated: "write" });
  const options = { dir, model, name, drop: flags.drop, readMergeBase: () => readMergeBase(dir) };
  print(newMigration({ ...options, dialect: await loadMigrationDialect(dialect) }).report);
}

/** While a conflict is open, git keeps the version of the common ancestor as stage 1 of its index. */
function readMergeBase(dir: string): string | undefined {
  const options = { cwd: dir, encoding: "utf8", maxBuffer: Infinity } as const;
  const { status, stdout } = spawnSync("git", ["cat-file", "blob", `:1:./${LAYOUT_FILE}`], options);
  return status === 0 ? stdout : undefined;
}
