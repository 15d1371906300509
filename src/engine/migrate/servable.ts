import { SetupError } from "../../core/common/errors";
import type { Model } from "../../core/model/model";
import { missingParts, servedTables } from "../../databases/postgres/schema/catalog/missing";
import { bulleted } from "./report";
import { inSession } from "../../databases/postgres/schema/run/session";
import type { PostgresDatabase } from "../../databases/postgres/connection/database";

/** Fails if the database lacks a table or a column that the model maps. It takes one statement. */
export async function assertServable(model: Model, database: PostgresDatabase): Promise<void> {
  const missing = await inSession(database, "single", (session) => missingParts(session, servedTables(model)));
  if (missing.length === 0) return;
  const title =
    'The database lacks what the model maps. Run "espalier migrate new", then "espalier migrate up". It lacks:';
  throw new SetupError(bulleted(title, missing).join(""));
}
