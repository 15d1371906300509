import { migrateUp } from "../migrate/up";
import { print, type Flags } from "./command";
import { withModel } from "./with-model";

export async function main(_: string[], flags: Flags): Promise<void> {
  await withModel(flags, async ({ dir, database }) => {
    const { applied } = await migrateUp({ dir, database, onProgress: print });
    if (database.kind === "embedded")
      print("The embedded database is up to date. To migrate a server, name it with --db or DATABASE_URL.");
    else if (applied.length === 0) print("No migration is pending.");
  });
}
