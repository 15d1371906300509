// A `SET_NULL` link to a deleted row reads as null but keeps its value, so that a restore brings it back. A write that
// gives null for it may only be repeating what it read, as the import of an export does, so the value stays.

import { hasField } from "../../../core/model/fields";
import type { Field, OwnerRelation } from "../../../core/model/model";
import { ALWAYS } from "../../plan/condition";
import { notCleared } from "../../plan/expressions";
import { ConditionTests } from "../authorize/condition-tests";
import type { Change } from "../changes/change-set";
import { clearedBy, infoOf } from "../entity-info";
import type { Candidate } from "../find/candidates";
import { detailsOf, type InputDetails } from "../parse/input";
import { type RowLink, textOf, type WriteRow } from "../rows";
import type { WriteScope } from "../scope";
import { sameText } from "../texts";
import type { Text } from "../writer";

/** Gives the text that the row's field reads as, once the tests have run. */
export function textAsRead({ forms }: WriteScope, tests: ConditionTests, row: WriteRow, field: Field): () => Text {
  const text = row.stored?.[field.name] ?? null;
  const isIntact = tests.test(row, text === null ? ALWAYS : notCleared(forms, field));
  return () => (isIntact() ? text : null);
}

/** Sets each row's `repeatedNulls`. It asks the database only if the input clears a link that holds a key. */
export function findRepeatedNulls(scope: WriteScope, rows: readonly Candidate[]): Promise<void> | undefined {
  let tests: ConditionTests | undefined;
  const asked: { row: Candidate; field: Field; text: () => Text }[] = [];
  for (const row of rows) {
    if (row.state !== "stored") continue;
    for (const relation of infoOf(row.entity).restorableLinks) {
      if (!onlyClears(scope, row, relation)) continue;
      tests ??= new ConditionTests();
      for (const field of relation.fields)
        if (textOf(scope, row, field) === null) asked.push({ row, field, text: textAsRead(scope, tests, row, field) });
    }
  }
  if (!tests) return undefined;
  return scope.writer.run(tests.commands()).then(() => {
    for (const { row, field, text } of asked) if (text() === null) (detailsOf(row).repeatedNulls ??= []).push(field);
  });
}

/** Whether the row has a whole key in the link, and the write changes it by nulls alone. */
function onlyClears(scope: WriteScope, row: Candidate, { fields }: OwnerRelation): boolean {
  let clears = false;
  for (const field of fields) {
    const stored = row.stored?.[field.name];
    if (typeof stored !== "string") return false;
    const text = textOf(scope, row, field);
    if (text === null) clears = true;
    else if (!sameText(scope, field, text, stored)) return false;
  }
  return clears;
}

/** Whether the link is a null for a link that reads as null already. */
export function repeatsNull(details: InputDetails | undefined, { relation, target }: RowLink): boolean {
  const fields = details?.repeatedNulls;
  return !!fields && !target && clearedBy(relation).every((field) => hasField(fields, field));
}

/** This follows the access rules, which must judge the null as they do on a row that has no link. */
export function dropRepeatedNulls(row: Change, fields: readonly Field[]): void {
  for (const { name } of fields) row.values[name] = undefined;
  // A link that the viewer may not read counts as changed, or the row's version would reveal what it was.
  if (row.links.some((link) => link.differs && repeatsNull(row.details, link))) row.effect = "forced";
  row.links = row.links.filter((link) => !repeatsNull(row.details, link));
}
