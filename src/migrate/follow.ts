import { SetupError } from "../common/errors";
import type { Database, Session } from "../database/database";
import type { Model } from "../model/model";
import { adoptExisting } from "./catalogue/adopt";
import { diff } from "./diff";
import { readLayout, readMigrations } from "./folder";
import { fingerprintOf } from "./layout/digest";
import { layoutText } from "./layout/file";
import { layoutOf } from "./layout/of-model";
import { keptNotes, listed, oneLine } from "./report";
import { applyMigration, exclusively } from "./run/apply";
import { explainFailure } from "./run/explain";
import { readOwnLayout, writeOwnLayout } from "./run/own-layout";
import { readLedger, record } from "./run/ledger";
import type { Migration } from "./run/migration";
import { inSession } from "./run/session";
import type { Step } from "./steps/step";

export interface FollowOptions {
  /** Called before anything is written to a new database. */
  readonly beforeCreate?: () => void;
}

export interface Followed {
  readonly created: boolean;
  /** For the user: what was done, and what is newly kept without a field. */
  readonly notes: string[];
}

/**
 * Brings the embedded database to the model, in one transaction, by the steps that a migration would take.
 *
 * Files in `migrations/` come first wherever they can run: all of them on a new database, and otherwise from the one
 * that starts at this database's structure. A generated file that it has moved past by following is passed over, all
 * but its `--drop`s. A hand-written file always runs.
 */
export async function followModel(
  database: Database,
  model: Model,
  dir: string,
  options: FollowOptions = {},
): Promise<Followed> {
  const migrations = readMigrations(dir);
  const { own, ledger } = await inSession(database, "snapshot", async (session) => ({
    own: await readOwnLayout(session),
    ledger: await readLedger(session),
  }));
  const created = own === undefined;
  if (created) options.beforeCreate?.();

  const pending = migrations.filter(({ name }) => !ledger.has(name));
  const fingerprint = own?.layout && fingerprintOf(own.layout);
  const start = fingerprint ? pending.findIndex(({ startsAt }) => startsAt === fingerprint) : 0;
  const passed = pending.filter(({ layout }, index) => layout && (start < 0 || index < start));
  // What was written by hand after a file that is passed over may need that file's changes.
  const firstLate = start < 0 && passed[0] ? pending.indexOf(passed[0]) : pending.length;
  const notes: string[] = [];
  const run = async (files: readonly Migration[]): Promise<void> => {
    for (const file of files.filter((each) => !passed.includes(each))) {
      // From here on the files say what the structure is, even if one of them fails.
      await applyMigration(
        database,
        file,
        {},
        file.layout && !created ? (session) => writeOwnLayout(session, undefined) : undefined,
      );
      if (!created) notes.push(`Applied migrations/${file.name}.`);
    }
  };

  const previous = own?.layout && start < 0 ? own.layout : readLayout(dir, migrations);
  await run(pending.slice(0, firstLate));
  const wanted = layoutOf(model);
  const drop = passed.flatMap(({ drops = [] }) => drops);
  const planned = diff(previous, wanted, { drop, following: true });
  const settled = previous === own?.layout && planned.transactions.length === 0 && passed.length === 0;
  if (!settled || layoutText(planned.layout) !== layoutText(previous)) {
    await exclusively(database, {}, async (session) => {
      // A hand-written file may have made what the model maps.
      const handMade = planned.transactions.length > 0 && migrations.some(({ layout }) => !layout);
      const { transactions, layout, changes } = handMade
        ? diff((await adoptExisting(session, previous, wanted)).layout, wanted, { drop, following: true })
        : planned;
      await runSteps(session, transactions.flat());
      await writeOwnLayout(session, layout);
      for (const { name } of passed) await record(session, name, null);
      if (!created) notes.push(...summary(transactions.flat()), ...keptNotes(changes, true), ...passed.map(passedNote));
    });
  }
  await run(pending.slice(firstLate));
  return { created, notes };
}

async function runSteps(session: Session, steps: readonly Step[]): Promise<void> {
  for (const { says, sql } of steps) {
    try {
      await session.script(sql);
    } catch (cause) {
      throw new SetupError(
        `The embedded database cannot follow the model, and was left as it was. This step failed: ${oneLine(says)}.\n` +
          `  ${explainFailure(cause)}\nTo start the database anew and empty, run "espalier dev --reset".`,
        { cause },
      );
    }
  }
}

function summary(steps: readonly Step[]): string[] {
  return listed(
    "The embedded database followed the model:",
    steps.map(({ says }) => says),
  );
}

function passedNote({ name }: Migration): string {
  return `The embedded database had followed the model already, so migrations/${name} did not run on it. "espalier dev --reset" builds it from the files.`;
}
