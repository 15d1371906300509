import { SetupError } from "../common/errors";
import { checkMigrations } from "../migrate/check";
import { note, print, type Flags } from "./command";
import { withModel } from "./with-model";

export async function main(_: string[], flags: Flags): Promise<void> {
  const { problems, notes } = await withModel(flags, checkMigrations);
  for (const text of notes) note(text);
  if (problems.length > 0) throw new SetupError(problems.join("\n\n"));
  print("The database matches the model, and no migration is pending.");
}
