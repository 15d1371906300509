import { SetupError } from "../common/errors";
import type { Database } from "../database/database";
import type { Model } from "../model/model";
import { missingParts, servedTables } from "./catalogue/missing";
import { bulleted } from "./report";
import { inSession } from "./run/session";

/** Fails if the database lacks a table or a column that the model maps. It takes one statement. */
export async function assertServable(model: Model, database: Database): Promise<void> {
  const missing = await inSession(database, "single", (session) => missingParts(session, servedTables(model)));
  if (missing.length === 0) return;
  const title =
    'The database lacks what the model maps. Run "espalier migrate new", then "espalier migrate up". It lacks:';
  throw new SetupError(bulleted(title, missing).join(""));
}
