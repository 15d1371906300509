// What a `@softDelete` field must be, and what it cannot be combined with.

import { hasField } from "../fields";
import { isFromBase } from "../inheritance";
import type { Field } from "../model";
import type { Rejection } from "../report";
import { ownersOf, subjectOf, type Draft } from "../steps/draft";
import type { RuleContext } from "./index";

const MICROSECOND_DIGITS = 6;

export function validSoftDeletes({ model, drafts, report }: RuleContext): void {
  for (const draft of drafts) {
    const { entity, members } = draft;
    const field = entity.softDelete;
    if (!field || !entity.restorable) continue;
    const problem = problemOf(draft, field, model.rowSecurity !== undefined);
    if (problem)
      report.add(field, `${subjectOf(draft, field.name)} cannot have @softDelete: ${problem[0]}.`, problem[1]);
    for (const extra of [...members.values()].filter(({ directives }) => directives.has("softDelete")).slice(1)) {
      report.add(extra, `${entity.name} has more than one @softDelete.`, "Keep one.");
    }
    for (const link of ownersOf(draft)) {
      const { target, onDelete, constraint, retired } = link;
      if (onDelete !== "CASCADE" || constraint === undefined || retired || isFromBase(link)) continue;
      if (target.restorable || target.readOnly || entity.readOnly || entity.retired) continue;
      const cause = `${target.name} has no @softDelete, so deleting one would remove its ${entity.name} rows for good`;
      report.add(
        link,
        `${subjectOf(draft, link.name)} cannot have onDelete: CASCADE: ${cause}.`,
        `Add "deletedAt: DateTime @softDelete" to ${target.name}, or use RESTRICT or SET_NULL.`,
      );
    }
    const keyFields = [entity.primaryKey, ...entity.uniqueKeys].flatMap((key) => key?.fields ?? []);
    const taken = keyFields.find(({ name, hidden }) => name === "deleted" && !hidden);
    if (taken) {
      const message = `${subjectOf(draft, taken.name)} is in a key, and @softDelete gives lookups an argument of that name.`;
      report.add(taken, message, "Rename it. @column(name:) keeps the column's name.");
    }
  }
}

function problemOf({ entity, base }: Draft, field: Field, hasRowSecurity: boolean): Rejection | undefined {
  if (field.required) return ["it is null until the row is deleted", 'Remove the "!".'];
  if ((field.format.precision ?? MICROSECOND_DIGITS) < MICROSECOND_DIGITS) {
    return ["rows that were deleted together are found by their exact time", "Let the column keep 6 fraction digits."];
  }
  if ([entity.primaryKey, ...entity.uniqueKeys].some((key) => key && hasField(key.fields, field))) {
    return ["it is in a key", "Take it out. Unique keys already count only the rows that are not deleted."];
  }
  if (base && base.entity.softDelete?.name !== field.name) {
    return ["variants share one table, and its keys", `Declare it on ${base.entity.name}.`];
  }
  if (hasRowSecurity && !entity.readOnly) {
    return [
      "under @rowSecurity, the database would take each delete for an update, and skip its DELETE policies",
      "Use @allow in place of @rowSecurity, or remove @softDelete.",
    ];
  }
  if (!entity.transactional) {
    return ["a delete takes several statements, which its table cannot roll back", "Convert the table to InnoDB."];
  }
  return undefined;
}
