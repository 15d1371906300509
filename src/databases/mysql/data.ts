// What `copy` and `sql` do in their own way on MySQL and MariaDB.

import { SetupError } from "../../core/common/errors";
import type { CopyTable, LoadScope } from "../../engine/data/data-dialect";
import { plainColumns, type CatalogColumn } from "../../engine/migrate/catalog";
import { displayName } from "../../engine/migrate/layout/layout";
import { bulleted } from "../../engine/migrate/paragraphs";
import { effectOf } from "../portable/connection/user-sql";
import { portableData } from "../portable/data";
import { plainKeyPart, tableName, type KeyPart } from "../portable/data/syntax";
import type { PortableDatabase } from "../portable/database";
import { AUDIT_LOG } from "../portable/schema/audit";
import { execute, inSession, rowsOf } from "../portable/schema/session";
import { name, param, raw, sql, sqlText, type DriverValue, type Sql } from "../portable/sql";
import { mysqlReadSyntax } from "./read";
import { noTimeLimit, tableExists } from "./sql";
import { createMysqlValues } from "./values/values";

const SPATIAL = /^(geom|(multi)?(point|linestring|polygon))/;

export const mysqlData = portableData({
  values: (product) => createMysqlValues(product),
  read: mysqlReadSyntax,
  tableExists,
  begin: "START TRANSACTION",
  fitsTransaction: (statement, product) => effectOf(statement, product) !== "ends",
  async prepareSession(session) {
    await execute(session, `SET ${noTimeLimit(session.product)}`);
  },
  // The driver would parse a spatial value, and drop its reference system.
  selectRaw: ({ catalog }, stored) => (SPATIAL.test(catalog.type) ? sql`CAST(${stored} AS BINARY)` : stored),
  scanKey: (_, table) => Promise.resolve(scanKey(table)),
  async lastKey(session, { catalog }) {
    const [row] = await rowsOf(
      session,
      sql`SELECT auto_increment FROM information_schema.tables
      WHERE table_schema = ${param(catalog.schema)} AND table_name = ${param(catalog.name)}`,
    );
    const next = BigInt(String(row?.[0] ?? 1));
    return next > 1n ? next - 1n : undefined;
  },
  beforeLoad,
  async beginLoad(session) {
    await execute(session, "SET foreign_key_checks = 0");
    // Only DDL could turn the audit triggers off, and that would commit. So their records are deleted again.
    return async () => {
      if (await tableExists(session, AUDIT_LOG)) await rowsOf(session, sql`DELETE FROM ${name(AUDIT_LOG)}`);
    };
  },
});

function scanKey({ catalog }: CopyTable): KeyPart[] {
  const keys = catalog.indexes
    .filter(({ unique }) => unique)
    .toSorted((a, b) => Number(b.primary) - Number(a.primary))
    .map((index) => plainColumns(index)?.flatMap((part) => catalog.columns.filter((column) => column.name === part)));
  return keys.find((columns) => columns?.every(({ notNull }) => notNull))?.map(keyPart) ?? [];
}

/** A number that is sent as text would be compared as a double, and an ENUM is sorted by its number. */
function keyPart({ name: column, type }: CatalogColumn): KeyPart {
  const part = plainKeyPart(column);
  const integer = (cell: DriverValue): Sql => param(BigInt(String(cell)));
  if (/^(enum|set|bit)\b/.test(type))
    return { ...part, select: sql`CAST(${part.column} AS UNSIGNED)`, operand: integer };
  if (/^\w*int\b/.test(type) && !SPATIAL.test(type)) return { ...part, operand: integer };
  const [decimal] = /^decimal\([\d,]+\)/.exec(type) ?? [];
  return decimal ? { ...part, operand: (cell) => sql`CAST(${param(cell)} AS ${raw(decimal)})` } : part;
}

/** Setting a table's next key is DDL, so it comes first. If the copy then fails, the tables are still empty. */
function beforeLoad(database: PortableDatabase, { tables, counters }: LoadScope): Promise<void> {
  return inSession(database, "single", async (session) => {
    const triggers: string[] = [];
    for (const table of tables) {
      const found = await rowsOf(
        session,
        sql`SELECT trigger_name FROM information_schema.triggers
          WHERE event_object_schema = ${param(table.catalog.schema)} AND event_object_table = ${param(table.catalog.name)}
            AND event_manipulation = 'INSERT'`,
      );
      const own = new Set(table.catalog.auditTriggers.map((trigger) => trigger.name));
      for (const [trigger] of found)
        if (!own.has(String(trigger))) triggers.push(`${String(trigger)} on ${displayName(table.name)}`);
    }
    const [problem] = bulleted(
      "These triggers of the target would run for each copied row, and this database cannot turn them off. " +
        "Drop them, copy, and create them again:",
      triggers,
    );
    if (problem) throw new SetupError(problem);
    for (const { table, last } of counters) {
      await execute(session, `ALTER TABLE ${sqlText(tableName(table))} AUTO_INCREMENT = ${last + 1n}`);
    }
  });
}
