// Runs migrations on a SQLite file, one process at a time.

import { SetupError } from "../../../core/common/errors";
import type { CatalogTable } from "../../../engine/migrate/catalog";
import type { AuditedColumns } from "../../../engine/migrate/layout/layout";
import type {
  LockOptions,
  MigrationDialect,
  SchemaReader,
  SchemaWriter,
  Script,
} from "../../../engine/migrate/schema-dialect";
import { LEDGER_FORMAT } from "../../common/own-tables";
import type { PortableDatabase, PortableSession } from "../../portable/database";
import { changedColumns } from "../../portable/schema/effects";
import { LAYOUT_TABLE, LEDGER_TABLE, ledgerOn, type LedgerSyntax } from "../../portable/schema/ledger";
import { splitScript } from "../../portable/schema/script";
import { execute, inSession } from "../../portable/schema/session";
import { tableExists } from "../sql";
import { catalogReader } from "./catalog/reader";
import { explainFailure } from "./failures";
import { lockMigrations } from "./lock";
import { auditTriggers } from "./render/audit";
import { render } from "./render/render";
import { findOverwritten } from "./replay";
import { Runner } from "./runner";
import { sqliteSyntax } from "./syntax";

export const sqliteMigrations: MigrationDialect<PortableDatabase> = {
  name: "sqlite",
  syntax: sqliteSyntax,
  render,
  splitScript: splitFile,
  changedColumns: (file) => changedColumns(file, "sqlite"),
  findOverwritten,
  read: (database, work) => inSession(database, "snapshot", (session) => work(readerOn(session))),
  withLock,
};

/** A dump, like SQLite's own recipe for a rebuild, sets foreign keys around its transaction. They count as inside it. */
function splitFile(text: string): Script {
  const { statements, comments } = splitScript(text, "sqlite");
  const others = statements.filter(({ sql }) => !/^PRAGMA\s+foreign_keys\b/i.test(sql));
  const [first, last] = [others[0], others.at(-1)];
  if (first?.transactionControl !== "begin" || last?.transactionControl !== "commit") return { statements, comments };
  return { statements: [first, ...statements.filter((each) => each !== first && each !== last), last], comments };
}

const LEDGER: LedgerSyntax = {
  tableExists,
  createLedger: `CREATE TABLE ${LEDGER_TABLE} (
  name text NOT NULL PRIMARY KEY,
  checksum text,
  format integer NOT NULL DEFAULT ${LEDGER_FORMAT},
  applied_at text NOT NULL DEFAULT CURRENT_TIMESTAMP
)`,
  createLayoutTable: `CREATE TABLE ${LAYOUT_TABLE} (layout text NOT NULL)`,
};

function readerOn(session: PortableSession): SchemaReader {
  const { readLedger, readStoredLayout } = ledgerOn(session, LEDGER);
  return { ...catalogReader(session), readLedger, readStoredLayout, isAudited };
}

function isAudited(found: CatalogTable, expected: AuditedColumns): boolean {
  const stored = found.auditTriggers.map(({ arguments: [, sql] }) => sql);
  return auditTriggers({ name: found.name }, expected).every((sql) => stored.includes(sql));
}

/** When the session ends, its connection rolls back and is opened anew, which frees the lock and resets its settings. */
function withLock<T>(
  database: PortableDatabase,
  { lockTimeoutMs, onWait }: LockOptions,
  work: (writer: SchemaWriter) => Promise<T>,
): Promise<T> {
  return inSession(database, "single", async (session) => {
    await lockMigrations(session, onWait);
    await execute(session, `PRAGMA busy_timeout = ${lockTimeoutMs}`);
    const runner = new Runner(session, lockTimeoutMs);
    const result = await work(writerOn(session, runner));
    await runner.commit();
    return result;
  });
}

function writerOn(session: PortableSession, runner: Runner): SchemaWriter {
  const ledger = ledgerOn(session, LEDGER);
  const inTransaction = async (write: () => Promise<void>): Promise<void> => {
    await runner.begin().catch((cause: unknown) => {
      throw new SetupError(`Cannot write to the database:\n  ${explainFailure(cause)}`, { cause });
    });
    await write();
  };
  return {
    ...readerOn(session),
    // Whoever may change the file may create the ledger, so that can wait for the file's transaction.
    openLedger: ledger.readLedger,
    record: (name, checksum) => inTransaction(() => ledger.record(name, checksum)),
    storeLayout: (text) => inTransaction(() => ledger.storeLayout(text)),
    runFile: (file) => runner.runFile(file),
    runStep: ({ sql }) => runner.runStep(splitScript(sql, "sqlite").statements),
  };
}
