import { quoteName } from "../../sql";
import type { ColumnChange, TableChange } from "../../../../engine/migrate/diff/changes";
import type { ColumnLayout, TableLayout } from "../../../../engine/migrate/layout/layout";
import { doBlock, qualified, shown } from "../../../../engine/migrate/layout/text";
import { alterColumn, columnSql, defaultSql, IDENTITY, sequenceOf } from "./definitions";
import { renameInHistory } from "./history";
import { renameSteps, type Step } from "./step";

export function renameColumnSteps({ before: previous, after: table, columns }: TableChange): Step[] {
  const renames = columns.flatMap(({ before, after, regenerated }) =>
    before && before.name !== after.name ? { from: before.name, to: after.name, regenerated } : [],
  );
  return renameSteps(renames, (rename, from, to) => ({
    phase: "renameColumns",
    says: `Rename the column ${shown(table, rename.from)} to ${rename.to}`,
    sql: [
      ...(rename.regenerated
        ? []
        : [`ALTER TABLE ${qualified(table)} RENAME COLUMN ${quoteName(from)} TO ${quoteName(to)};`]),
      ...(previous?.hasHistory ? [renameInHistory(table, from, to)] : []),
    ].join("\n"),
    breaks: true,
  })).filter(({ sql }) => sql !== "");
}

/** `relinked` columns are filled from the links that they replace. */
export function addColumnSteps(
  table: TableLayout,
  column: ColumnLayout,
  { relinked = false, caution }: { relinked?: boolean; caution?: string } = {},
): Step[] {
  const filledLater = column.fills !== undefined || relinked;
  const generated = column.generated !== undefined;
  const first: ColumnLayout = filledLater
    ? { ...column, notNull: undefined, default: undefined, identity: undefined }
    : { ...column, notNull: generated ? undefined : column.notNull };
  const unfilled = first.notNull && first.default === undefined && !first.identity;
  const add: Step = {
    phase: generated ? "addGenerated" : "addColumns",
    says: `Add the ${generated ? "generated " : ""}column ${shown(table, column.name)} (${column.type}${column.notNull ? ", required" : ""})`,
    sql: `ALTER TABLE ${qualified(table)} ADD COLUMN ${columnSql(first)};`,
    breaks: unfilled,
    caution:
      caution ??
      (unfilled ? `It fails if the table holds rows. ${howToFill(column, "@backfill or @default")}` : undefined),
  };
  return [add, ...tightenSteps(table, first, column)];
}

function howToFill({ secret }: ColumnLayout, directives: string): string {
  if (!secret) return `To fill such rows, give the field ${directives}.`;
  return "SQL cannot encrypt or hash: leave the field optional until you have filled it through Espalier.";
}

/** Everything about a column that stays, but its name and its type. */
export function alterColumnSteps(
  previous: TableLayout,
  table: TableLayout,
  { before, after, retype }: ColumnChange & { before: ColumnLayout },
): Step[] {
  const subject = shown(table, after.name);
  const release = (says: string, action: string, breaks = false): Step => ({
    phase: "release",
    says,
    sql: alterColumn(previous, before.name, action),
    breaks,
  });
  // PostgreSQL would cast the old default to the new type by its own rules, or fail to.
  const converted = retype?.kind === "convert" || retype?.kind === "secret";
  const keepsDefault = before.default === undefined || (after.default !== undefined && !converted);
  const steps: Step[] = [];
  if (before.generated !== undefined && after.generated === undefined) {
    steps.push(release(`Stop generating ${subject}, and keep its values`, "DROP EXPRESSION"));
  }
  if (before.identity && !after.identity) {
    const step = release(`Stop numbering ${subject}`, "DROP IDENTITY IF EXISTS", true);
    steps.push(
      before.adopted ? { ...step, sql: `${step.sql}\n${alterColumn(previous, before.name, "DROP DEFAULT")}` } : step,
    );
  }
  if (!keepsDefault) steps.push(release(`Drop the default of ${subject}`, "DROP DEFAULT"));
  if (before.notNull && !after.notNull) {
    const allow = alterColumn(table, after.name, "DROP NOT NULL");
    // A field often leaves the model because whoever made its column has dropped that.
    const mayBeGone = after.adopted && after.unmapped;
    steps.push({
      // Not until the keys that hold it have gone.
      phase: "retype",
      says: `Allow null in ${subject}`,
      sql: mayBeGone ? doBlock([allow], { handler: "WHEN undefined_column THEN NULL;" }) : allow,
    });
  }
  return [...steps, ...tightenSteps(table, keepsDefault ? before : { ...before, default: undefined }, after)];
}

function tightenSteps(table: TableLayout, now: ColumnLayout, wanted: ColumnLayout): Step[] {
  const subject = shown(table, wanted.name);
  const alter = (action: string): string => alterColumn(table, wanted.name, action);
  const steps: Omit<Step, "phase">[] = [];
  if (wanted.default !== undefined && wanted.default !== now.default) {
    steps.push({
      says: `Set the default of ${subject} to ${wanted.default}`,
      sql: alter(`SET DEFAULT ${defaultSql(wanted.default)}`),
    });
  }
  if (wanted.notNull && !now.notNull) {
    const filled = wanted.fills ?? wanted.generated;
    steps.push({
      says: `Make ${subject} required`,
      sql: alter("SET NOT NULL"),
      breaks: wanted.generated === undefined && wanted.default === undefined,
      caution: filled ? undefined : `It fails if a row holds null there. ${howToFill(wanted, "@backfill")}`,
    });
  }
  if (wanted.identity && !now.identity) {
    const sequence = sequenceOf(table, wanted.name);
    const past = `SELECT setval(${sequence}, max(${quoteName(wanted.name)})) FROM ${qualified(table)} WHERE ${quoteName(wanted.name)} > 0;`;
    steps.push({ says: `Number ${subject} from past its highest value`, sql: `${alter(`ADD ${IDENTITY}`)}\n${past}` });
  }
  return steps.map((step) => ({ ...step, phase: "tighten" }));
}
