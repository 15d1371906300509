// Follows the audit triggers through the migration files. A file states a trigger whole, so after a merge the last
// branch's file undoes what the other one did to it.

import { auditedColumns, nameKey, type Layout } from "../../../engine/migrate/layout/layout";
import type { Overwritten, ScriptFile } from "../../../engine/migrate/schema-dialect";
import { readerOf, wordsOf } from "./alter/words";
import { auditTriggers, triggerNames } from "./render/audit";

export function findOverwritten(files: readonly ScriptFile[], { tables }: Layout): Overwritten {
  /** Each trigger's statement by its name, which is empty once it is dropped. */
  const triggers = new Map<string, string>();
  for (const { sql } of files.flatMap(({ statements }) => statements)) {
    if (!/^(CREATE|DROP) TRIGGER /.test(sql)) continue;
    const statement = readerOf(wordsOf(sql));
    if (statement.skip("CREATE TRIGGER")) triggers.set(statement.name(), sql);
    else if (statement.skip("DROP TRIGGER IF EXISTS")) triggers.set(statement.name(), "");
  }
  const stale = tables.filter((table) => {
    const found = triggerNames(table).map((name) => triggers.get(name) ?? "");
    const expected = table.audited ? auditTriggers(table, auditedColumns(table)) : [];
    return !table.readOnly && found.join("") !== expected.join("");
  });
  return { auditedTables: stale.map(nameKey), enums: [] };
}
