// Explains why a statement of a migration failed.

import { messageOf } from "../../../core/common/errors";
import { HINTS } from "../../common/migration-hints";
import { databaseErrorOf } from "../../portable/database";

const HINTS_BY_NUMBER: readonly (readonly [readonly number[], string])[] = [
  [[1048, 1138, 1263], HINTS.required],
  [[1452], HINTS.link],
  [[1062], HINTS.unique],
  [[3819, 4025], HINTS.check],
  [[1050, 1060], HINTS.exists],
  [[1205, 1213], HINTS.busy],
  [[1044, 1142, 1143, 1227], "Migrate as a user that has all privileges on the database."],
  [
    [1419],
    "With the binary log on, only a user with SUPER may create the triggers of @audited. Migrate as such a user, " +
      "or have an administrator set log_bin_trust_function_creators = 1, which is safe with row-based logging.",
  ],
  [[1553, 1828, 1829, 1832, 1833, 3108, 3730, 3780, 3959], HINTS.dependents],
  [
    [1118],
    "The table's varchar columns are too long together. Leave out the length of some, which makes them longtext.",
  ],
  [[3818, 3823], "MySQL allows no check on an AUTO_INCREMENT column, or on a link with onDelete: SET_NULL."],
];

export function explainFailure(error: unknown): string {
  const cause = databaseErrorOf(error);
  if (!cause) return messageOf(error);
  const { message, errno = 0 } = cause;
  // A null in a column that becomes required is reported as a value that was cut.
  const hint = errno === 1265 ? `If the column holds null: ${HINTS.required}` : undefined;
  return [message, hint ?? HINTS_BY_NUMBER.find(([numbers]) => numbers.includes(errno))?.[1]]
    .filter(Boolean)
    .join("\n  ");
}

export function isBusy(error: unknown): boolean {
  return [1205, 1213].includes(databaseErrorOf(error)?.errno ?? 0);
}
