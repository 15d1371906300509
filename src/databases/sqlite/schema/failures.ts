// Explains why a statement of a migration failed.

import { messageOf } from "../../../core/common/errors";
import { HINTS } from "../../common/migration-hints";
import { databaseErrorOf } from "../../portable/database";

const BUSY = "Another program is using the database. Try again when it has finished.";

const HINTS_BY_MESSAGE: readonly (readonly [RegExp, string])[] = [
  [/^NOT NULL constraint/, HINTS.required],
  [/^UNIQUE constraint/, HINTS.unique],
  [/^CHECK constraint/, HINTS.check],
  [/^FOREIGN KEY constraint/, HINTS.link],
  [/ already exists$|^duplicate column name|^there is already another/, HINTS.exists],
  [
    /^error in .* in single-quotes\?$/,
    "An older program wrote that string in double quotes. Create the object again with single quotes first.",
  ],
  [/^error in (view|trigger|table|index) .* after drop column/, HINTS.dependents],
  [/^error in (view|trigger) /, "SQLite alters no table while a view or a trigger is broken. Fix or drop that first."],
  [
    /^no such (collation sequence|function|module)|^unknown function/,
    "Espalier's SQLite lacks what another program or an extension adds. If the table needs it, change the table with that program.",
  ],
  [/ within a transaction$| inside a transaction$/, HINTS.needsNoTransaction],
  [/^database (table )?is locked/, BUSY],
  [/^attempt to write a readonly database/, "Migrate as a user that may write the file and its folder."],
];

export function explainFailure(error: unknown): string {
  const cause = databaseErrorOf(error);
  if (!cause) return messageOf(error);
  const hint = HINTS_BY_MESSAGE.find(([pattern]) => pattern.test(cause.message))?.[1];
  return hint === undefined ? cause.message : `${cause.message}\n  ${hint}`;
}

export function isBusy(error: unknown): boolean {
  return databaseErrorOf(error)?.code.startsWith("SQLITE_BUSY") ?? false;
}
