import { SetupError } from "../../core/common/errors";
import { didYouMean } from "../../core/common/suggest";
import type { Model } from "../../core/model/model";
import { diff } from "./diff";
import { readLayout, readMigrations, writeMigrations } from "./folder";
import { digestOf, fingerprintOf } from "./layout/digest";
import { layoutText } from "./layout/file";
import type { Layout } from "./layout/layout";
import { layoutOf } from "./layout/of-model";
import { shown } from "./layout/text";
import { keptNotes, oneLine, unmappedNames } from "./report";
import { marksText, type Marks, type Migration } from "../../databases/postgres/schema/run/migration";
import type { Step } from "../../databases/postgres/schema/steps/step";

interface NewMigrationOptions {
  readonly dir: string;
  readonly model: Model;
  readonly name?: string;
  /** Unmapped tables and columns to drop, as `table` or `table.column`. */
  readonly drop?: readonly string[];
}

interface NewMigration {
  /** Relative to the project's folder. None if the database needs no change. */
  readonly files: readonly string[];
  /** For the user: what the files will do, and what to look out for. */
  readonly report: string;
}

/** Writes the migration from `layout.json` to the model. It needs no database. */
export function newMigration({ dir, model, name, drop = [] }: NewMigrationOptions): NewMigration {
  const existing = readMigrations(dir);
  const previous = readLayout(dir, existing);
  const wanted = layoutOf(model);
  if (drop.length > 0) checkDrops(drop, previous, wanted);
  const { transactions, layout, changes } = diff(previous, wanted, { drop });

  const refusals = transactions.flat().flatMap(({ refusal }) => refusal ?? []);
  if (refusals.length > 0) throw new SetupError([...refusals, "No migration was written."].join("\n"));

  const [from, to] = [digestOf(previous), digestOf(layout)];
  const title = name ?? (previous.tables.length === 0 ? "init" : "change");
  const texts = transactions.map((steps, index) => {
    const [first, last] = [index === 0, index === transactions.length - 1];
    const marks = {
      layout: { from: first ? from : `${from}+`, to: last ? to : `${from}+` },
      startsAt: first ? fingerprintOf(previous) : undefined,
      drops: last ? drop : [],
    };
    return { name: last ? title : `${title} enum values`, text: fileText(marks, steps) };
  });
  const renamedOnly = texts.length === 0 && layoutText(layout) !== layoutText(previous);
  const files = texts.length > 0 || renamedOnly ? writeMigrations(dir, existing, texts, layout) : [];

  const report = [
    ...files.map((file, index) => describe(file, transactions[index] ?? [])),
    ...(files.length > 0
      ? []
      : [`The database needs no change.${renamedOnly ? " migrations/layout.json now has the model's names." : ""}`]),
    ...(transactions.flat().some(({ breaks }) => breaks) ? [BREAKS] : []),
    ...keptNotes(changes),
    ...outOfStep(existing, from),
  ];
  return { files, report: report.join("\n\n") };
}

const BREAKS = "Steps marked ! break a server that still runs the old model. Stop such servers before you apply them.";

function describe(file: string, steps: readonly Step[]): string {
  const lines = steps.flatMap(({ says, breaks, caution }) => [
    `  ${breaks ? "!" : "-"} ${oneLine(says)}.`,
    ...(caution === undefined ? [] : [`    ${oneLine(caution)}`]),
  ]);
  return [`Wrote ${file}, which will:`, ...lines].join("\n");
}

function fileText(marks: Marks, steps: readonly Step[]): string {
  const parts = steps.map(({ says, sql, breaks, caution }) => {
    const comments = [`${says}.`, breaks && "This breaks a server that still runs the old model.", caution];
    return [...comments.filter((each) => typeof each === "string").map((each) => `-- ${oneLine(each)}`), sql].join(
      "\n",
    );
  });
  return `${[marksText(marks), ...parts].join("\n\n")}\n`;
}

function checkDrops(drop: readonly string[], previous: Layout, wanted: Layout): void {
  const { layout, changes } = diff(previous, wanted);
  const displaced = [
    ...changes.removedTables.map(({ before }) => shown(before)),
    ...changes.tables.flatMap(({ after, removed }) => removed.map(({ before }) => shown(after, before.name))),
  ];
  const droppable = [...unmappedNames(layout), ...displaced];
  for (const name of drop.filter((each) => !droppable.includes(each))) {
    const table = layout.tables.find(
      (each) => name === shown(each) || each.columns.some((column) => name === shown(each, column.name)),
    );
    if (table?.readOnly)
      throw new SetupError(`Cannot drop ${name}: Espalier only reads it. Drop it in a migration of your own.`);
    if (table) throw new SetupError(`Cannot drop ${name}: the model still maps it. Remove it from the model first.`);
    const choices =
      droppable.length > 0 ? `These can be dropped: ${droppable.join(", ")}.` : "The model maps everything.";
    throw new SetupError(
      `Cannot drop ${name}: there is no such table or column. ${didYouMean(name, droppable) ?? choices}`,
    );
  }
}

/** Catches a deleted file whose changes `layout.json` still holds. After a merge, no one file leads to the layout. */
function outOfStep(existing: readonly Migration[], digest: string): string[] {
  const [last, before] = existing.flatMap(({ layout }) => layout ?? []).reverse();
  const merged = last && before && last.from !== before.to;
  if (merged || (last?.to ?? digestOf({ enums: [], tables: [] })) === digest) return [];
  return [
    "migrations/layout.json is not the structure that the last migration leaves. If you deleted a migration, " +
      "restore layout.json as it was before that one (or delete it with the first), and run this again.",
  ];
}
