import { quoteName } from "../../sql";
import type { ColumnChange, TableChange } from "../../../../engine/migrate/diff/changes";
import type { ColumnLayout, Fill, TableLayout } from "../../../../engine/migrate/layout/layout";
import { enclosed, namesIn, qualified, shown } from "../../../../engine/migrate/layout/text";
import { isOf, parseType } from "../../../../engine/migrate/layout/types";
import { failIf, updating, type Step } from "./step";

/** Gives the rows that exist a value for each new or newly required column, after the columns that it reads. */
export function fillSteps(table: TableChange): Step[] {
  const waiting = new Map(table.columns.map((column) => [column.after.name, column]));
  const stepsFor = (name: string): Step[] => {
    const column = waiting.get(name);
    if (!column) return [];
    waiting.delete(name);
    return fillsOf(table, column).flatMap((fill) => [
      ...namesIn(fill.sql).flatMap(stepsFor),
      fillStep(table.after, column.after, fill),
    ]);
  };
  return table.columns.flatMap(({ after }) => stepsFor(after.name));
}

function fillsOf(table: TableChange, { before, after }: ColumnChange): readonly Fill[] {
  const { fills = [] } = after;
  if (!before) return fills;
  return becomesRequired(table, before, after) ? fills.filter(({ isDefault }) => !isDefault) : [];
}

/** A field that only variants have is made required by a check. */
function becomesRequired({ constraints }: TableChange, before: ColumnLayout, after: ColumnLayout): boolean {
  if (after.notNull) return !before.notNull;
  const added = constraints.pairs.filter((pair) => !pair.before).map((pair) => pair.after);
  return added.some(
    (each) => each.kind === "check" && each.implied && each.sql.endsWith(`${quoteName(after.name)} IS NOT NULL`),
  );
}

function fillStep(table: TableLayout, column: ColumnLayout, { sql, where }: Fill): Step {
  const subject = shown(table, column.name);
  const rows = `${quoteName(column.name)} IS NULL${where === undefined ? "" : ` AND ${where}`}`;
  // Only what comes from stored values is checked: nobody minds that `now()` loses its microseconds.
  const copies = table.columns.some(({ name }) => namesIn(sql).includes(name));
  const changed = copies ? changedByAssignment(column) : undefined;
  const guard =
    changed === undefined
      ? []
      : failIf(
          `SELECT FROM (SELECT ${enclosed(sql)} FROM ${qualified(table)} WHERE ${rows}) AS fill(value) WHERE ${changed}`,
          `The @backfill of ${subject} gives a value that ${column.type} would round or cut. ` +
            "Round or cut it in that SQL, or give the field a wider column.",
        );
  return {
    phase: "backfill",
    says: `Fill ${subject} with ${sql} where it is null${where === undefined ? "" : ` and ${where}`}`,
    sql: updating(table, [
      ...guard,
      `UPDATE ${qualified(table)} SET ${quoteName(column.name)} = ${enclosed(sql)} WHERE ${rows};`,
    ]),
  };
}

/** True where PostgreSQL would quietly fit `value` to the column; undefined for a type that fits nothing. */
function changedByAssignment({ type }: ColumnLayout): string | undefined {
  const parsed = parseType(type);
  if (parsed.array) return undefined;
  if (isOf("text", parsed)) return parsed.modifiers.length > 0 ? `value::${type}::text <> value::text` : undefined;
  return isOf("exact", parsed) || /^(time|date|interval)/.test(type) ? `value::${type} <> value` : undefined;
}
