import { loadProject } from "../project/load";
import { pull } from "../pull/pull";
import { print, UsageError, type Flags } from "./command";
import { setupFrom } from "./setup";
import { withServer } from "./with-server";

export async function main(_: string[], flags: Flags & { readonly schema?: string[] }): Promise<void> {
  const setup = setupFrom(flags);
  const { dir } = setup;
  if (!setup.settings.db) throw new UsageError("pull reads a PostgreSQL server. Name it with --db or DATABASE_URL.");
  const load = () => loadProject(dir, { dialect: setup.dialect, generated: "write" });
  print(await withServer(setup, (database) => pull({ dir, database, schemas: flags.schema, loadProject: load })));
}
