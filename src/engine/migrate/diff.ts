import { changesBetween, type Changes, type TableChange } from "./diff/changes";
import type { DiffOptions } from "./diff/pair";
import type { Layout } from "./layout/layout";

import { auditLogSteps, auditSteps } from "../../databases/postgres/schema/steps/audit";
import { relinks, variantSteps } from "../../databases/postgres/schema/steps/carry";
import { addColumnSteps, alterColumnSteps, renameColumnSteps } from "../../databases/postgres/schema/steps/columns";
import { constraintSteps, renameConstraintSteps } from "../../databases/postgres/schema/steps/constraints";
import { dropColumn, dropToRegenerate } from "../../databases/postgres/schema/steps/drop-columns";
import { enumSteps } from "../../databases/postgres/schema/steps/enums";
import { extraSteps, leftInJson } from "../../databases/postgres/schema/steps/extras";
import { fillSteps } from "../../databases/postgres/schema/steps/fills";
import { moveSteps, schemaSteps } from "../../databases/postgres/schema/steps/moves";
import { retypeSteps } from "../../databases/postgres/schema/steps/retype";
import { PHASES, type Step } from "../../databases/postgres/schema/steps/step";
import { createTable, dropTableSteps } from "../../databases/postgres/schema/steps/tables";

export interface Difference {
  /** In order. Each inner list is one transaction, and none is empty. */
  readonly transactions: readonly (readonly Step[])[];
  /** The structure after them: `wanted`, and all of `previous` that is kept. */
  readonly layout: Layout;
  readonly changes: Changes;
}

/** The steps from one layout to another, for migrations, the embedded database and drift alike. */
export function diff(
  previous: Layout,
  wanted: Layout,
  options: DiffOptions = {},
  remake = new Set<string>(),
): Difference {
  const changes = changesBetween(previous, wanted, options, remake);
  const steps = [
    ...schemaSteps(changes),
    ...enumSteps(changes),
    ...dropTableSteps(changes),
    ...moveSteps(changes),
    ...renameConstraintSteps(changes),
    ...auditLogSteps(changes),
    ...changes.tables.flatMap((table) => tableSteps(table, changes)),
  ].sort((a, b) => PHASES.indexOf(a.phase) - PHASES.indexOf(b.phase));

  // PostgreSQL cannot use an enum's new value in the transaction that adds it.
  const labels = steps.filter(({ phase }) => phase === "enumLabels");
  const others = steps.filter(({ phase }) => phase !== "enumLabels");
  const usedAtOnce = labels.flatMap(({ addsLabel }) =>
    addsLabel && mayUse(others, addsLabel, changes) ? addsLabel.type : [],
  );
  if (usedAtOnce.length > 0 && options.following)
    return diff(previous, wanted, options, new Set([...remake, ...usedAtOnce]));
  const transactions = usedAtOnce.length > 0 ? [labels, others] : steps.length > 0 ? [steps] : [];
  return { transactions, layout: changes.layout, changes };
}

function mayUse(steps: readonly Step[], { type, label }: NonNullable<Step["addsLabel"]>, { tables }: Changes): boolean {
  // Only the label's plain characters read the same inside every kind of quotes.
  const words = label.split(/['"\\]/);
  if (steps.some(({ sql }) => words.every((word) => sql.includes(word)))) return true;
  // A backfill may compute the label.
  const filled = tables.some(({ after }) => after.columns.some((column) => column.enum === type && column.fills));
  return filled && steps.some(({ phase }) => phase === "backfill");
}

function tableSteps(table: TableChange, changes: Changes): Step[] {
  const { before: previous, after: next } = table;
  const shared = [...constraintSteps(table, changes), ...auditSteps(table)];
  if (!previous) return [createTable(next), ...shared];
  if (next.readOnly) return constraintSteps(table, changes);

  const links = relinks(table, changes);
  const columns = table.columns.flatMap(({ before, after, retype, regenerated }) => {
    if (!before) {
      const relinked = links.some((link) => link.columns.includes(after.name));
      return addColumnSteps(next, after, { relinked, caution: leftInJson(table, after) });
    }
    if (regenerated)
      return [dropToRegenerate({ ...table, before: previous }, before, after), ...addColumnSteps(next, after)];
    return [
      ...(retype ? retypeSteps(previous, next, before, after, retype) : []),
      ...alterColumnSteps(previous, next, { before, after, retype }),
      ...variantSteps(next, before, after, changes.enums.options),
      ...extraSteps(next, before, after, changes.enums),
    ];
  });
  return [
    ...shared,
    ...table.removed.flatMap((removed) => dropColumn(previous, next, removed)),
    ...renameColumnSteps(table),
    ...columns,
    ...fillSteps(table),
    ...links.map(({ step }) => step),
  ];
}
