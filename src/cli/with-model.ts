import { connect } from "../app/open";
import type { Database } from "../database/database";
import type { Model } from "../model/model";
import { loadProject } from "../project/load";
import type { Flags } from "./command";
import { setupFrom, textLog } from "./setup";
import { withApi } from "./with-api";

/** Unlike `withApi`, it takes a server as it is, fit for the model or not. The embedded database follows, as always. */
export async function withModel<T>(
  flags: Flags,
  work: (opened: { dir: string; model: Model; database: Database }) => Promise<T>,
): Promise<T> {
  const setup = setupFrom(flags);
  const { dir } = setup;
  if (!setup.settings.db) return withApi(flags, ({ project: { model }, database }) => work({ dir, model, database }));

  const { model } = loadProject(dir, { generated: "write" });
  const database = await connect(setup, textLog(flags));
  try {
    return await work({ dir, model, database });
  } finally {
    await database.close();
  }
}
