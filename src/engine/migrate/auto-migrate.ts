import { SetupError } from "../../core/common/errors";
import type { Model } from "../../core/model/model";
import { adoptExisting } from "../../databases/postgres/schema/catalog/adopt";
import { diff, type Difference } from "./diff";
import { readLayout, readMigrations } from "./folder";
import { layoutText } from "./layout/file";
import type { Layout } from "./layout/layout";
import { layoutOf } from "./layout/of-model";
import { keptNotes, bulleted, oneLine } from "./report";
import { applyMigration, exclusively } from "../../databases/postgres/schema/run/apply";
import { planCatchUp } from "../../databases/postgres/schema/run/catch-up";
import { explainFailure } from "../../databases/postgres/schema/run/explain";
import { readOwnLayout, writeOwnLayout } from "../../databases/postgres/schema/run/own-layout";
import { readLedger, record } from "../../databases/postgres/schema/run/ledger";
import type { Migration } from "../../databases/postgres/schema/run/migration";
import { inSession } from "../../databases/postgres/schema/run/session";
import type { Step } from "../../databases/postgres/schema/steps/step";
import type { PostgresSession } from "../../databases/postgres/connection/database";
import type { PostgresDatabase } from "../../databases/postgres/connection/database";

interface FollowOptions {
  /** Called before anything is written to a new database. */
  readonly beforeCreate?: () => void;
}

interface Followed {
  readonly created: boolean;
  /** For the user: what was done, and what is newly kept without a field. */
  readonly notes: string[];
}

/** Brings the embedded database to the model in one transaction, after the files of `migrations/` that can run on it. */
export async function autoMigrate(
  database: PostgresDatabase,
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
  const { takesLayout, beforeFollowing, passedOver, afterFollowing } = planCatchUp(
    migrations.filter(({ name }) => !ledger.has(name)),
    own?.layout,
  );
  const previous = own?.layout && !takesLayout ? own.layout : readLayout(dir, migrations);
  if (created) options.beforeCreate?.();

  const notes: string[] = [];
  const run = async (files: readonly Migration[]): Promise<void> => {
    for (const file of files) {
      // From here on the files say what the structure is, even if one of them fails.
      const forget =
        file.layout && !created ? (session: PostgresSession) => writeOwnLayout(session, undefined) : undefined;
      await applyMigration(database, file, {}, forget);
      notes.push(`Applied migrations/${file.name}.`);
    }
  };
  await run(beforeFollowing);

  const wanted = layoutOf(model);
  const from = (start: Layout): Difference =>
    diff(start, wanted, { drop: passedOver.flatMap(({ drops = [] }) => drops), following: true });
  const planned = from(previous);
  const hasSteps = planned.transactions.length > 0;
  if (takesLayout || hasSteps || passedOver.length > 0 || layoutText(planned.layout) !== layoutText(previous)) {
    await exclusively(database, {}, async (session) => {
      // A hand-written file may have made what the model maps.
      const handMade = hasSteps && migrations.some(({ layout }) => !layout);
      const { transactions, layout, changes } = handMade
        ? from((await adoptExisting(session, previous, wanted)).layout)
        : planned;
      const kept = keptNotes(changes, true);
      await runSteps(session, transactions.flat(), kept);
      await writeOwnLayout(session, layout);
      for (const { name } of passedOver) await record(session, name, null);
      notes.push(...summary(transactions.flat()), ...kept, ...passedOver.map(passedNote));
    });
  }
  await run(afterFollowing);
  return { created, notes: created ? [] : notes };
}

/** A step often fails for a rename without `@renamed`, which the notes on what would be `kept` point out. */
async function runSteps(session: PostgresSession, steps: readonly Step[], kept: readonly string[]): Promise<void> {
  for (const { says, sql } of steps) {
    try {
      await session.script(sql);
    } catch (cause) {
      const lines = [
        `The embedded database cannot follow the model, and was left as it was. This step failed: ${oneLine(says)}.`,
        `  ${explainFailure(cause)}`,
        ...kept,
        'To start the database anew and empty, run "espalier dev --reset".',
      ];
      throw new SetupError(lines.join("\n"), { cause });
    }
  }
}

function summary(steps: readonly Step[]): string[] {
  return bulleted(
    "The embedded database followed the model:",
    steps.map(({ says }) => says),
  );
}

function passedNote({ name }: Migration): string {
  return `The embedded database had followed the model already, so migrations/${name} did not run on it. "espalier dev --reset" builds it from the files.`;
}
