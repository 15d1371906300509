// Opens both databases of a copy, and checks that each is migrated to the project's model.

import { EspalierError, messageOf, SetupError } from "../../core/common/errors";
import type { Model } from "../../core/model/model";
import { dialectFor, isEmbedded } from "../../databases";
import { copyDatabase, type CopyOptions, type CopyResult } from "../../engine/data/copy";
import type { CopyEnd } from "../../engine/data/plan";
import type { Dialect } from "../../engine/dialect";
import { autoMigrate } from "../../engine/migrate/auto-migrate";
import { readMigrations } from "../../engine/migrate/files";
import { bulleted } from "../../engine/migrate/paragraphs";
import { loadMigrationDialect } from "../../engine/migrate/schema-dialect";
import { checkTables } from "../../engine/migrate/startup";
import { baselineExists } from "../../engine/migrate/up";
import { loadProject } from "../project/load";
import type { AppConfig } from "./config";
import { hasEmbeddedDatabase } from "./open";

/** Stands for the embedded database, which has no URL. */
export const EMBEDDED = "embedded";

interface ProjectCopyOptions extends Omit<CopyOptions, "source" | "target"> {
  /** A URL, or `EMBEDDED`. */
  readonly to: string;
  /** Deletes the embedded target first. */
  readonly reset?: boolean;
  readonly onNote: (text: string) => void;
}

export async function copyProject(config: AppConfig, options: ProjectCopyOptions): Promise<CopyResult> {
  const { dir, settings } = config;
  const { onNote, signal } = options;
  const url = options.to === EMBEDDED ? undefined : options.to;
  if ([url, settings.db].some((each) => each !== undefined && isEmbedded(each))) {
    throw new SetupError('A "memory" database lasts for one command only, so it cannot be an end of a copy.');
  }
  if (url === settings.db) {
    throw new SetupError("The source and the target are the same database. Name the source with --db or DATABASE_URL.");
  }
  if (settings.db === undefined && !hasEmbeddedDatabase(config)) {
    throw new SetupError("The project has no embedded database to copy. Name the source with --db or DATABASE_URL.");
  }
  const dialect = dialectFor(url);
  const { model } = loadProject(dir, { dialect: config.dialect, generated: "write" });
  const targetModel = dialect === config.dialect ? model : loadProject(dir, { dialect, generated: "check" }).model;

  async function open<T>(given: EndOptions, work: (end: CopyEnd) => Promise<T>): Promise<T> {
    signal?.throwIfAborted();
    const { url, reset, role } = given;
    const onNotice = (_: string, message: string) => onNote(message);
    const database = await given.dialect
      .connect({ dir, url, reset, prepare: settings.prepare, poolSize: 1, onNotice })
      .catch((cause: unknown) => {
        throw cause instanceof SetupError ? new SetupError(`The ${role}: ${cause.message}`, { cause }) : cause;
      });
    try {
      const end = { ...given, database };
      if (database.kind === "server") await assertMigrated(dir, end, role);
      else {
        const { notes } = await autoMigrate({ ...end, dir, dialect: await loadMigrationDialect(given.dialect) });
        notes.forEach(onNote);
      }
      return await work(end);
    } finally {
      await database.close();
    }
  }

  // An embedded database whose seed never finished holds nothing of the user's.
  const reset = url === undefined && (options.reset === true || !hasEmbeddedDatabase(config));
  return open({ role: "source", url: settings.db, dialect: config.dialect, model }, (source) =>
    open({ role: "target", url, dialect, model: targetModel, reset }, (target) =>
      copyDatabase({ ...options, source, target }).catch((cause: unknown) =>
        withOutcome(cause, url === undefined && !reset),
      ),
    ),
  );
}

interface EndOptions {
  readonly role: "source" | "target";
  readonly url: string | undefined;
  readonly dialect: Dialect;
  readonly model: Model;
  readonly reset?: boolean;
}

/** A file that is pending at only one end would later change the rows twice, or never. */
async function assertMigrated(dir: string, { dialect, model, database }: CopyEnd, role: string): Promise<void> {
  const migrations = await loadMigrationDialect(dialect);
  const files = readMigrations(dir, migrations);
  const pending = await migrations.read(database, async (reader) => {
    const ledger = await reader.readLedger();
    const paths: string[] = [];
    for (const file of files)
      if (!ledger.has(file.name) && !(await baselineExists(reader, file))) paths.push(file.path);
    return paths;
  });
  const steps = `${pending.length > 0 ? "" : '"espalier migrate new" and '}"espalier migrate up"`;
  const [problem] = bulleted(
    `The ${role} is not migrated. Run ${steps}, with --db and its URL. It lacks:`,
    pending.length > 0 ? pending : (await checkTables(model, dialect, database)).missing,
  );
  if (problem) throw new SetupError(problem);
}

function withOutcome(cause: unknown, canReset: boolean): never {
  const isUnknown = cause instanceof EspalierError && cause.code === "OUTCOME_UNKNOWN";
  const outcome = isUnknown ? "The target has either all the rows or none." : "Nothing was copied.";
  const message = messageOf(cause);
  const isInUse = canReset && message.startsWith("The target is not empty.");
  const hint = isInUse ? " To delete the embedded database and all its rows first, add --reset." : "";
  throw new SetupError(`${message}\n${outcome}${hint}`, { cause });
}
