import { isEmbedded } from "../../databases";
import type { Database } from "../../engine/database";
import { runScript } from "../../engine/data/script";
import { hasEmbeddedDatabase } from "../app/open";
import { rowCount } from "../files/progress";
import { resultLines, type ResultFormat } from "../files/results";
import { note, print, interruptible, type Flags } from "./command";
import { configFromFlags } from "./config";
import { readFileOrText } from "./input";
import { withApp } from "./with-app";
import { withDatabase } from "./with-database";

interface SqlFlags extends Flags {
  readonly execute?: string;
  readonly format?: ResultFormat;
}

export async function main([file]: string[], flags: SqlFlags): Promise<void> {
  const text = await readFileOrText(file, flags.execute, "sql -e 'SELECT 1'");
  const config = configFromFlags(flags);
  const run = (database: Database): Promise<void> =>
    interruptible((signal) =>
      runScript({
        dialect: config.dialect,
        database,
        text,
        signal,
        onResult(result) {
          for (const line of resultLines(result, flags.format ?? "table")) print(line);
          if (result.written !== undefined) note(`Changed ${rowCount(result.written)}.`);
        },
      }),
    );
  // A database that exists is neither checked nor migrated, since the SQL may be what repairs it.
  const { db } = config.settings;
  const isNew = db === undefined ? !hasEmbeddedDatabase(config) : isEmbedded(db);
  await (isNew ? withApp(flags, ({ database }) => run(database)) : withDatabase(config, run));
}
