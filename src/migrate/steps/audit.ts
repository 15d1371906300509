import { arrayText, quoteText } from "../../common/sql";
import type { Changes, TableChange } from "../diff/changes";
import { primaryKeyOf, type Table } from "../layout/layout";
import { qualified, shown } from "../layout/text";
import { AUDIT_LOG, AUDIT_LOG_SQL } from "./audit-log";
import type { Step } from "./step";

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
export function auditArguments(table: Table): string[] {
  const columns = table.columns.filter(({ unmapped }) => !unmapped);
  const [all, secrets] = [columns, columns.filter(({ secret }) => secret)].map((list) =>
    list.map(({ name }) => name).sort(),
  );
  return [primaryKeyOf(table), all ?? [], secrets ?? []].map(arrayText);
}

export function auditLogSteps({ tables }: Changes): Step[] {
  const needed = tables.some(({ after }) => after.audited) && !tables.some(({ before }) => before?.hasHistory);
  return needed ? [{ phase: "audit", says: `Create the audit log, ${AUDIT_LOG}`, sql: AUDIT_LOG_SQL }] : [];
}

export function auditSteps({ before, after }: TableChange): Step[] {
  const [had, has] = [before, after].map((table) =>
    table?.audited ? auditArguments(table).map(quoteText).join(", ") : undefined,
  );
  if (had === has) return [];
  const table = qualified(after);
  const drops =
    !before?.hasHistory && !before?.adopted
      ? []
      : AUDIT_TRIGGERS.map(({ name }) => `DROP TRIGGER IF EXISTS ${name} ON ${table};`);
  if (has === undefined)
    return [{ phase: "audit", says: `Stop auditing ${shown(after)}, and keep its records`, sql: drops.join("\n") }];
  const creates = AUDIT_TRIGGERS.map(
    ({ name, event, rows }) =>
      `CREATE TRIGGER ${name} ${event} ON ${table}${rows}\n  FOR EACH STATEMENT EXECUTE FUNCTION espalier.audit(${has});`,
  );
  const says = had === undefined ? `Audit ${shown(after)}` : `Tell the audit triggers of ${shown(after)} its columns`;
  return [{ phase: "audit", says, sql: [...drops, ...creates].join("\n") }];
}
