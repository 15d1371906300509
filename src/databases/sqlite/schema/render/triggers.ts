// Decides when audit triggers are dropped and created. They spell out the names of their table and its columns, so they
// need renewing for more changes than the engine asks for, as when two columns swap names.

import { auditedColumns, nameKey, type TableLayout } from "../../../../engine/migrate/layout/layout";
import { PHASES, type SchemaOperation } from "../../../../engine/migrate/operations";
import type { SchemaChange } from "../../../../engine/migrate/schema-dialect";

/** The operations, with each drop of triggers at the start, by the table's old name, and each creation where it belongs. */
export function withTriggerChanges({ operations, before, after }: SchemaChange): SchemaOperation[] {
  const drops: SchemaOperation[] = [];
  const creations: SchemaOperation[] = [];
  for (const old of before.tables) {
    const key = operations.reduce(
      (name, each) => (each.kind === "renameTable" && nameKey(each.from) === name ? nameKey(each.to) : name),
      nameKey(old),
    );
    const isDropped = operations.some((each) => each.kind === "dropTable" && nameKey(each.table) === nameKey(old));
    const table = after.tables.find((each) => nameKey(each) === key);
    if (isDropped || !table) continue;
    const own = operations.filter(
      (each) => "table" in each && nameKey(each.table) === (isEarly(each) ? nameKey(old) : key),
    );
    const asked = own.filter((each) => each.kind === "setAuditTriggers");
    const isStale = old.audited && (key !== nameKey(old) || own.some(({ kind }) => RENEWING.includes(kind)));
    if (isStale || asked.some(({ dropExisting }) => dropExisting)) drops.push(dropTriggers(old));
    if (isStale && asked.length === 0 && table.audited) creations.push(createTriggers(table));
  }
  const byPhase = (a: SchemaOperation, b: SchemaOperation): number => PHASES.indexOf(a.phase) - PHASES.indexOf(b.phase);
  const rest = operations.map((each) => (each.kind === "setAuditTriggers" ? { ...each, dropExisting: false } : each));
  return [...drops, ...[...rest, ...creations].sort(byPhase)];
}

const RENEWING: readonly SchemaOperation["kind"][] = ["renameColumn", "dropColumn", "dropToRegenerate"];

function isEarly({ phase }: SchemaOperation): boolean {
  return PHASES.indexOf(phase) < PHASES.indexOf("renameTables");
}

function dropTriggers(table: TableLayout): SchemaOperation {
  const summary = `Drop the audit triggers of ${table.name}`;
  return { kind: "setAuditTriggers", phase: "loosen", summary, table, dropExisting: true };
}

function createTriggers(table: TableLayout): SchemaOperation {
  const summary = `Update the columns in the audit triggers of ${table.name}`;
  return {
    kind: "setAuditTriggers",
    phase: "audit",
    summary,
    table,
    dropExisting: false,
    record: auditedColumns(table),
  };
}
