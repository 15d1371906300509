// What migrations keep in the database: the list of applied files, and the layout of an auto-migrated database.

import { SetupError } from "../../../core/common/errors";
import type { Ledger, SchemaReader, SchemaWriter } from "../../../engine/migrate/schema-dialect";
import { assertLedgerFormat } from "../../common/own-tables";
import { DatabaseError, type PortableSession } from "../database";
import { name, param, sql } from "../sql";
import { execute, rowsOf } from "./session";

export const LEDGER_TABLE = "espalier_migration";
export const LAYOUT_TABLE = "espalier_layout";

export interface LedgerSyntax {
  tableExists(session: PortableSession, table: string): Promise<boolean>;
  /** Creates `LEDGER_TABLE`, with `name`, `checksum`, and defaults for `format` and `applied_at`. */
  readonly createLedger: string;
  /** Creates `LAYOUT_TABLE`, with the text column `layout`. A layout's text has its own format mark. */
  readonly createLayoutTable: string;
}

export type LedgerMethods = Pick<SchemaReader, "readLedger" | "readStoredLayout"> &
  Pick<SchemaWriter, "openLedger" | "record" | "storeLayout">;

export function ledgerOn(session: PortableSession, syntax: LedgerSyntax): LedgerMethods {
  const create = async (table: string, ddl: string): Promise<void> => {
    if (!(await syntax.tableExists(session, table))) await execute(session, ddl);
  };
  return {
    readLedger: async () => ((await syntax.tableExists(session, LEDGER_TABLE)) ? readEntries(session) : new Map()),
    async openLedger() {
      try {
        await create(LEDGER_TABLE, syntax.createLedger);
        return await readEntries(session);
      } catch (cause) {
        if (!(cause instanceof DatabaseError)) throw cause;
        throw new SetupError(`Cannot keep the list of migrations in ${LEDGER_TABLE}:\n  ${cause.message}`, { cause });
      }
    },
    async record(file, checksum) {
      await create(LEDGER_TABLE, syntax.createLedger);
      const values = sql`${param(file)}, ${param(checksum)}`;
      await rowsOf(session, sql`INSERT INTO ${name(LEDGER_TABLE)} (name, checksum) VALUES (${values})`);
    },
    async readStoredLayout() {
      if (!(await syntax.tableExists(session, LAYOUT_TABLE))) return undefined;
      const [row] = await rowsOf(session, sql`SELECT layout FROM ${name(LAYOUT_TABLE)}`);
      return { text: row?.[0]?.toString() };
    },
    async storeLayout(text) {
      await create(LAYOUT_TABLE, syntax.createLayoutTable);
      await rowsOf(session, sql`DELETE FROM ${name(LAYOUT_TABLE)}`);
      if (text === undefined) return;
      await rowsOf(session, sql`INSERT INTO ${name(LAYOUT_TABLE)} (layout) VALUES (${param(text)})`);
    },
  };
}

async function readEntries(session: PortableSession): Promise<Ledger> {
  const rows = await rowsOf(session, sql`SELECT name, checksum, format FROM ${name(LEDGER_TABLE)}`);
  assertLedgerFormat(rows.map((row) => String(row[2])));
  return new Map(rows.map(([file, checksum]) => [String(file), checksum?.toString() ?? null]));
}
