import { isEmbedded } from "../../databases";
import { loadProject } from "../project/load";
import { pull, type PullChoices } from "../pull/pull";
import { print, UsageError, type Flags } from "./command";
import { configFromFlags } from "./config";
import { withDatabase } from "./with-database";

export async function main(_: string[], flags: Flags & PullChoices & { readonly schema?: string[] }): Promise<void> {
  const config = configFromFlags(flags);
  const { dir, dialect } = config;
  if (isEmbedded(config.settings.db))
    throw new UsageError("pull reads an existing database. Name it with --db or DATABASE_URL.");
  const load = () => loadProject(dir, { dialect, generated: "write" });
  const { schema: schemas, functions, views, guessLinks, names } = flags;
  const options = { dir, dialect, schemas, functions, views, guessLinks, names, loadProject: load };
  print(await withDatabase(config, (database) => pull({ ...options, database })));
}
