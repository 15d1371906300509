import { quoteText } from "../../sql";
import type { Changes, TableChange } from "../../../../engine/migrate/diff/changes";
import { nameWhileFilling } from "../../../../engine/migrate/diff/pair";
import { primaryKeyOf, type TableLayout } from "../../../../engine/migrate/layout/layout";
import { qualified, shown } from "../../../../engine/migrate/layout/text";
import { AUDIT_LOG, AUDIT_LOG_SQL } from "./audit-log";
import { rekeyHistory } from "./history";
import type { Step } from "./step";
import { listText } from "../../../../core/values/list-text";

export const AUDIT_TRIGGERS = [
  { name: "espalier_audit_insert", event: "AFTER INSERT", rows: " REFERENCING NEW TABLE AS new_rows" },
  {
    name: "espalier_audit_update",
    event: "AFTER UPDATE",
    rows: " REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows",
  },
  { name: "espalier_audit_delete", event: "AFTER DELETE", rows: " REFERENCING OLD TABLE AS old_rows" },
  { name: "espalier_audit_truncate", event: "BEFORE TRUNCATE", rows: "" },
];

/** What the triggers pass to the function. Only mapped columns are recorded: another might hold a secret. */
export function auditArguments(table: TableLayout): string[] {
  const columns = table.columns.filter(({ unmapped }) => !unmapped);
  const [all, secrets] = [columns, columns.filter(({ secret }) => secret)].map((list) =>
    list.map(({ name }) => name).sort(),
  );
  return [primaryKeyOf(table), all ?? [], secrets ?? []].map(listText);
}

export function auditLogSteps({ tables }: Changes): Step[] {
  const needed = tables.some(({ after }) => after.audited) && !tables.some(({ before }) => before?.hasHistory);
  return needed ? [{ phase: "audit", says: `Create the audit log, ${AUDIT_LOG}`, sql: AUDIT_LOG_SQL }] : [];
}

export function auditSteps(table: TableChange): Step[] {
  const { before, after } = table;
  const [had, has] = [before, after].map((each) =>
    each?.audited ? auditArguments(each).map(quoteText).join(", ") : undefined,
  );
  const rekey = rekeySteps(table);
  if (had === has && rekey.length === 0) return [];

  const mayHave = before?.hasHistory ?? before?.adopted;
  const drops = mayHave
    ? AUDIT_TRIGGERS.map(({ name }) => `DROP TRIGGER IF EXISTS ${name} ON ${qualified(after)};`)
    : [];
  const stop = (says: string): Step => ({ phase: "audit", says, sql: drops.join("\n") });
  if (has === undefined)
    return [...(had === undefined ? [] : [stop(`Stop auditing ${shown(after)}, and keep its records`)]), ...rekey];

  const creates = AUDIT_TRIGGERS.map(
    ({ name, event, rows }) =>
      `CREATE TRIGGER ${name} ${event} ON ${qualified(after)}${rows}\n  FOR EACH STATEMENT EXECUTE FUNCTION espalier.audit(${has});`,
  );
  const says = had === undefined ? `Audit ${shown(after)}` : `Tell the audit triggers of ${shown(after)} its columns`;
  if (rekey.length === 0) return [{ phase: "audit", says, sql: [...drops, ...creates].join("\n") }];
  // Until the new key is filled, a record could be filed under neither.
  return [stop(`Pause auditing ${shown(after)}`), ...rekey, { phase: "keys", says, sql: creates.join("\n") }];
}

function rekeySteps(table: TableChange): Step[] {
  const { before, after } = table;
  if (!before?.hasHistory) return [];
  const from = primaryKeyOf(before).map((name) => nameWhileFilling(table, name));
  const to = primaryKeyOf(after);
  if (to.length === 0 || JSON.stringify(from) === JSON.stringify(to)) return [];
  const sql = rekeyHistory(after, from.length > 0 && from.every((name) => name !== undefined) ? from : undefined, to);
  return [{ phase: "keys", says: `File the audit records of ${shown(after)} under its new key`, sql }];
}
