// The checks of stored rows that go before a change. MySQL would fail only halfway through a migration, or else would
// round a value, cut it, or fill in a zero.

import { displayName, type ColumnLayout, type ConstraintLayout } from "../../../../engine/migrate/layout/layout";
import type { OnColumnType, OperationOf } from "../../../../engine/migrate/operations";
import { HINTS } from "../../../common/migration-hints";
import { nameList, qualified } from "../../../portable/schema/ddl";
import { renameColumns } from "../../../portable/schema/syntax";
import { tokens, unquote } from "../../../portable/schema/tokens";
import { quoteName } from "../../../portable/sql";
import { enclosed } from "../../../portable/values/ddl";
import { quoteText } from "../../sql";
import { LOWER_CASE_HASH } from "../../values/lower-case";
import { asText, recordedText, type ValueCast } from "./casts";
import { indexesOf } from "./definitions";
import type { Draft } from "./draft";
import type { Check, Plan } from "./plan";

/** A check whose condition is written with the names that the columns have now. */
export function rowCheck(draft: Draft, where: string, message: string): Check {
  return {
    message,
    where(column) {
      const bare = tokens(where, "mysql").filter(({ kind, text }) => kind === "word" && draft.column(text));
      if (bare.some(({ text }) => column(text) !== quoteName(text))) return undefined;
      const rename = (name: string): string =>
        draft.column(name) ? unquote({ kind: "name", text: column(name), start: 0, end: 0 }, "mysql") : name;
      return renameColumns(where, rename, "mysql");
    },
  };
}

export function keepsValues(
  { table, before, after }: OnColumnType,
  isLossy: ValueCast["isLossy"],
  rejection: string,
): Check {
  const opening = `Cannot change ${displayName(table, after.name)}${before.type === after.type || (before.enum && before.enum === after.enum) ? "" : ` to ${after.type}`}`;
  const [start, end] = [
    `${opening}: the value '`,
    `' ${rejection}. Change such rows first, or keep the field as it was.`,
  ];
  return {
    where: (column) => `${column(after.name)} IS NOT NULL AND ${isLossy(column(after.name))}`,
    message: (column) => {
      const shown = before.secret ? "'(secret)'" : `LEFT(${recordedText(before, column(after.name))}, 80)`;
      return `CONCAT(${quoteText(start)}, ${shown}, ${quoteText(end)})`;
    },
  };
}

const BCRYPT_HASH = "'^[$]2[aby][$][0-9]{2}[$][./A-Za-z0-9]{53}$'";

export function holdsNoSecrets({ after, allowHashes, failure }: OperationOf<"changeSecret">): Check {
  const isOther = (value: string): string => (allowHashes ? ` AND ${asText(value)} NOT REGEXP ${BCRYPT_HASH}` : "");
  return { where: (column) => `${column(after.name)} IS NOT NULL${isOther(column(after.name))}`, message: failure };
}

/** With `isNew`, every row would lack a value. */
export function holdsNoNull({ current }: Draft, { name }: ColumnLayout, isNew: boolean): Check {
  return {
    where: (column) => (isNew ? "TRUE" : `${column(name)} IS NULL`),
    message: `The required column ${displayName(current, name)} would hold null values.\n  ${HINTS.required}`,
  };
}

/** Undefined if rows cannot break the constraint, or if it cannot be checked before the migration. */
export function meetsConstraint(plan: Plan, draft: Draft, constraint: ConstraintLayout): Check | undefined {
  const start = `Cannot add the ${constraint.kind} ${constraint.name} to ${displayName(draft.current)}.\n  `;
  if (constraint.kind === "index") return undefined;
  if (constraint.kind === "check") return rowCheck(draft, `NOT ${enclosed(constraint.sql)}`, start + HINTS.check);
  const { columns } = constraint;
  const hasValues = columns.map((name) => `${quoteName(name)} IS NOT NULL`).join(" AND ");
  if (constraint.kind !== "foreign key") {
    // GROUP BY compares only the start of a long text.
    const hashed = indexesOf({ ...draft.current, constraints: [constraint] })[0]?.hash?.columns ?? [];
    const keys = columns.map((name) => {
      if (constraint.ignoreCase?.includes(name)) return LOWER_CASE_HASH.join(quoteName(name));
      return hashed.includes(name) ? `SHA2(${quoteName(name)}, 256)` : quoteName(name);
    });
    const counted = constraint.where === undefined ? hasValues : `${hasValues} AND ${enclosed(constraint.where)}`;
    return rowCheck(draft, `${counted} GROUP BY ${keys.join(", ")} HAVING COUNT(*) > 1`, start + HINTS.unique);
  }
  const target = plan.find(constraint.target);
  const references = constraint.references.flatMap((name) => target?.column(name)?.original ?? []);
  if (!target || (target.original && references.length < columns.length)) return undefined;
  const { original } = target;
  const keys = original && `SELECT ${nameList(references)} FROM ${qualified(original)} AS target`;
  return {
    where: (column) => {
      const isSet = columns.map((name) => `${column(name)} IS NOT NULL`).join(" AND ");
      return keys ? `${isSet} AND ((${columns.map(column).join(", ")}) IN (${keys})) IS NOT TRUE` : isSet;
    },
    message: start + HINTS.link,
  };
}
