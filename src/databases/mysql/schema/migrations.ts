// Runs migrations on MySQL and MariaDB, one process at a time.

import { SetupError } from "../../../core/common/errors";
import type { LockOptions, MigrationDialect, SchemaReader, SchemaWriter } from "../../../engine/migrate/schema-dialect";
import { LEDGER_FORMAT } from "../../common/own-tables";
import { databaseErrorOf, type PortableDatabase, type PortableSession } from "../../portable/database";
import { changedColumns } from "../../portable/schema/effects";
import { LAYOUT_TABLE, LEDGER_TABLE, ledgerOn, type LedgerSyntax } from "../../portable/schema/ledger";
import { splitScript } from "../../portable/schema/script";
import { execute, inSession, rowsOf } from "../../portable/schema/session";
import { name, param, sql } from "../../portable/sql";
import { noTimeLimit, tableExists } from "../sql";
import { catalogReader } from "./catalog/reader";
import { explainFailure } from "./failures";
import { CREATE_PROGRESS_TABLE, PROGRESS_TABLE } from "./progress";
import { TABLE_OPTIONS } from "./render/definitions";
import { render } from "./render/render";
import { isAudited, unrecordedCascades } from "./render/triggers";
import { findOverwritten } from "./replay";
import { FileRunner, lockTimeoutSql, runScript } from "./run-file";
import { mysqlSyntax } from "./syntax";

export const mysqlMigrations: MigrationDialect<PortableDatabase> = {
  name: "mysql",
  syntax: mysqlSyntax,
  render,
  splitScript: (text) => splitScript(text, "mysql"),
  changedColumns: (file) => changedColumns(file, "mysql"),
  findOverwritten,
  read: (database, work) => inSession(database, "snapshot", (session) => work(readerOn(session))),
  withLock: (database, options, work) =>
    inSession(database, "single", async (session) => {
      await waitForTurn(session, options);
      return work(writerOn(session, options));
    }),
};

const LEDGER: LedgerSyntax = {
  tableExists,
  createLedger: `CREATE TABLE ${LEDGER_TABLE} (
    name varchar(255) NOT NULL PRIMARY KEY,
    checksum char(64),
    format smallint NOT NULL DEFAULT ${LEDGER_FORMAT},
    applied_at datetime(6) NOT NULL DEFAULT CURRENT_TIMESTAMP(6)) ${TABLE_OPTIONS}`,
  // Some servers are set to refuse a table without a primary key.
  createLayoutTable: `CREATE TABLE ${LAYOUT_TABLE} (id int NOT NULL DEFAULT 1 PRIMARY KEY, layout longtext NOT NULL) ${TABLE_OPTIONS}`,
};

function readerOn(session: PortableSession): SchemaReader {
  const { readLedger, readStoredLayout } = ledgerOn(session, LEDGER);
  return { ...catalogReader(session), readLedger, readStoredLayout, isAudited, unrecordedCascades };
}

function writerOn(session: PortableSession, options: LockOptions): SchemaWriter {
  const ledger = ledgerOn(session, LEDGER);
  let hasProgress = false;
  return {
    ...readerOn(session),
    ...ledger,
    async record(file, checksum) {
      await ledger.record(file, checksum);
      if (hasProgress) await rowsOf(session, sql`DELETE FROM ${name(PROGRESS_TABLE)} WHERE name = ${param(file)}`);
    },
    runStep: (step) => runScript(session, step.sql),
    async runFile(file) {
      try {
        if (!(await tableExists(session, PROGRESS_TABLE))) await execute(session, CREATE_PROGRESS_TABLE);
        hasProgress = true;
        await FileRunner.run(session, file, options);
      } catch (cause) {
        if (!databaseErrorOf(cause)) throw cause;
        throw new SetupError(`Cannot record or resume ${file.path}:\n  ${explainFailure(cause)}`, { cause });
      }
    },
  };
}

/**
 * The lock belongs to the connection that runs the statements. If its process is killed, the server keeps the lock until
 * the running statement has ended, so the next process finds that statement either done or undone.
 */
async function waitForTurn(session: PortableSession, { lockTimeoutMs, onWait }: LockOptions): Promise<void> {
  // A server's own time limit is meant for requests.
  await execute(session, `${lockTimeoutSql(lockTimeoutMs)}, ${noTimeLimit(session.product)}`);
  const take = async (seconds: number): Promise<boolean> => {
    const [row] = await execute(session, `SELECT GET_LOCK(CONCAT('migrate ', SHA2(DATABASE(), 224)), ${seconds})`);
    return Number(row?.[0]) === 1;
  };
  if (await take(0)) return;
  onWait();
  while (!(await take(10)));
}
