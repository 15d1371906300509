import type { Model } from "../../core/model/model";
import { drift } from "../../databases/postgres/schema/catalog/drift";
import { missingParts, servedTables } from "../../databases/postgres/schema/catalog/missing";
import { diff } from "./diff";
import { hasLayout, readLayout, readMigrations } from "./folder";
import { layoutOf } from "./layout/of-model";
import { keptNotes, bulleted } from "./report";
import { isInPlace } from "../../databases/postgres/schema/run/in-place";
import { changedFiles, readLedger } from "../../databases/postgres/schema/run/ledger";
import { readOwnLayout } from "../../databases/postgres/schema/run/own-layout";
import { inSession } from "../../databases/postgres/schema/run/session";
import type { PostgresDatabase } from "../../databases/postgres/connection/database";

interface CheckOptions {
  readonly dir: string;
  readonly model: Model;
  readonly database: PostgresDatabase;
}

export interface Checked {
  /** Why the check fails, each a paragraph with its hint; none if it passes. */
  readonly problems: string[];
  /** What is worth knowing, and no fault. */
  readonly notes: string[];
}

/** Compares the files, the model and the database. It only reads. */
export function checkMigrations({ dir, model, database }: CheckOptions): Promise<Checked> {
  const migrations = readMigrations(dir);
  const written = readLayout(dir, migrations);
  const wanted = layoutOf(model);
  return inSession(database, "snapshot", async (session) => {
    const ledger = await readLedger(session);
    const pending: string[] = [];
    for (const migration of migrations.filter(({ name }) => !ledger.has(name))) {
      if (!(await isInPlace(session, migration))) pending.push(`migrations/${migration.name}`);
    }
    const { transactions, changes } = diff(written, wanted);
    const unwritten = hasLayout(dir) ? transactions.flat() : [];
    const problems = [
      ...changedFiles(migrations, ledger),
      ...bulleted('These files are pending. Run "espalier migrate up".', pending),
      ...bulleted(
        'The model has changes that no migration makes. Run "espalier migrate new", which will:',
        unwritten.map(({ says }) => says),
      ),
    ];
    // While either is so, the database is bound to differ, and in the ways just listed.
    if (pending.length === 0 && unwritten.length === 0) {
      const own = (await readOwnLayout(session))?.layout;
      const hint = hasLayout(dir)
        ? "in a migration of your own, or else change the model"
        : 'with "espalier pull" and "espalier migrate new", or else change the model';
      const unread = await missingParts(
        session,
        servedTables(model).filter(({ readOnly }) => readOnly),
      );
      const differences = [
        ...(await drift(session, own ?? written, wanted)),
        ...unread.map((part) => `Create ${part}, which the model only reads`),
      ];
      problems.push(...bulleted(`The database differs from the model. Make these changes ${hint}:`, differences));
    }
    const strangers = [...ledger.keys()].filter((name) => !migrations.some((migration) => migration.name === name));
    return {
      problems,
      notes: [
        ...keptNotes(changes),
        ...bulleted("The database has had migrations that this project lacks:", strangers),
      ],
    };
  });
}
