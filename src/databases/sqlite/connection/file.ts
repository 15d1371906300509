// The open SQLite file, inside a child process.

import { statSync } from "node:fs";
import type Sqlite from "better-sqlite3";
import { LRUCache } from "lru-cache";
import type { Audit } from "../../../engine/database";
import { sizeOf, type Mode } from "../../portable/connection/connection";
import type { DriverValue } from "../../portable/sql";
import { registerMigrationFunctions } from "../schema/functions";
import { AUDIT_CONTEXT } from "../sql";
import { registerFunctions } from "../values/functions";
import {
  decode,
  encode,
  TOO_LARGE,
  type BatchRequest,
  type EncodedCell,
  type OpenRequest,
  type Result,
} from "./protocol";

/** A statement waits for another program's lock until its request is cancelled, as it would on a server. */
const WAIT_MS = 2 ** 31 - 1;

/** Opening and committing cannot be cancelled, so they give up. A commit waits for readers unless the file uses WAL. */
const BOUNDED_WAIT_MS = 4_000;

const PART_BYTES = 1024 * 1024;
const BYTES_PER_CELL = 8;

export interface Output {
  /** Sends rows of the running statement ahead of its result. */
  rows(rows: EncodedCell[][]): void;
  result(result: Result): void;
}

export class File {
  readonly #database: Sqlite.Database;
  readonly #prepared = new LRUCache<string, Sqlite.Statement>({
    max: 500,
    maxSize: 4_000_000,
    sizeCalculation: (_, text) => text.length + 1,
  });
  /** Undefined until the file has been read. */
  #usesWal: boolean | undefined;
  #mode: Mode = "single";
  #hasAuditRow = false;
  /** What has been read since the last part of a reply was sent. */
  #unsentBytes = 0;
  #bytesLeft = Infinity;

  constructor({ driver, file, create, isFirst }: OpenRequest) {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- the driver may be in the user's project
    const Database = require(driver) as typeof Sqlite;
    const database = new Database(file, { fileMustExist: !create, timeout: isFirst ? BOUNDED_WAIT_MS : WAIT_MS });
    this.#database = database.defaultSafeIntegers();
    // The journal mode is stored in the file, so it is only chosen for one that holds nothing yet.
    if (create && statSync(file).size === 0) database.pragma("journal_mode = WAL");
    if (isFirst) this.#setUp();
    registerFunctions(database);
    registerMigrationFunctions(database);
  }

  /** It reads the file, and so may have to wait for a lock. Later connections leave that wait to their first request. */
  #setUp(): void {
    // The driver's default for WAL could lose the last commits in a power failure.
    this.#database.exec(`PRAGMA foreign_keys = ON; PRAGMA synchronous = FULL; PRAGMA busy_timeout = ${WAIT_MS}`);
    this.#usesWal = this.#database.pragma("journal_mode", { simple: true }) === "wal";
  }

  get inTransaction(): boolean {
    return this.#database.open && this.#database.inTransaction;
  }

  run(batch: BatchRequest, output: Output): void {
    const { begin, audit } = batch;
    if (this.#usesWal === undefined) this.#setUp();
    this.#unsentBytes = 0;
    this.#bytesLeft = batch.maxBytes ?? Infinity;
    if (begin) {
      this.#mode = begin;
      // A transaction that reads first could not wait for the write lock later.
      if (begin !== "single") this.#prepare(begin === "write" ? "BEGIN IMMEDIATE" : "BEGIN").run();
    }
    // Outside its transaction, a statement would commit by itself.
    if (this.#mode !== "single" && !this.inTransaction) throw new Error("The transaction has ended.");
    if (audit && this.#mode === "write") this.#setAudit(audit);
    for (const [text, values] of batch.statements) output.result(this.#runOne(text, values.map(decode), batch, output));
  }

  #runOne(text: string, values: DriverValue[], batch: BatchRequest, output: Output): Result {
    const statement = this.#prepare(text, batch.prepare);
    if (this.#mode === "snapshot" && !statement.readonly)
      throw Object.assign(new Error("cannot write in a read-only transaction"), { code: "SQLITE_READONLY" });
    if (!statement.reader) {
      const { changes, lastInsertRowid } = statement.run(values);
      return { rows: [], count: changes, insertId: changes > 0 ? String(lastInsertRowid) : undefined };
    }
    let rows: EncodedCell[][] = [];
    let count = 0;
    for (const row of statement.iterate(values) as Iterable<DriverValue[]>) {
      const size = sizeOf(row);
      if ((this.#bytesLeft -= size) < 0)
        throw Object.assign(new Error("The result is too large."), { code: TOO_LARGE });
      rows.push(row.map(encode));
      count++;
      if ((this.#unsentBytes += size + row.length * BYTES_PER_CELL) < PART_BYTES) continue;
      output.rows(rows);
      rows = [];
      this.#unsentBytes = 0;
    }
    return { rows, count, columns: batch.isUserSql ? statement.columns().map(({ name }) => name) : undefined };
  }

  #prepare(text: string, keep = true): Sqlite.Statement {
    let statement = this.#prepared.get(text);
    if (statement) return statement;
    statement = this.#database.prepare(text);
    if (statement.reader) statement.raw();
    // Some pragmas take effect when they are prepared, and an EXPLAIN that outlives its schema crashes SQLite.
    if (keep && !/\b(PRAGMA|EXPLAIN)\b/i.test(text)) this.#prepared.set(text, statement);
    return statement;
  }

  /** The audit triggers read a row that exists only inside the transaction, so other programs' writes never see it. */
  #setAudit({ actor, requestId }: Audit): void {
    this.#hasAuditRow = !!this.#prepare(`SELECT 1 FROM pragma_table_info('${AUDIT_CONTEXT}')`).get();
    if (!this.#hasAuditRow) return;
    this.#prepare(`DELETE FROM ${AUDIT_CONTEXT}`).run();
    this.#prepare(`INSERT INTO ${AUDIT_CONTEXT} (actor, request_id) VALUES (?, ?)`).run(actor, requestId);
  }

  commit(): void {
    if (this.#hasAuditRow) this.#prepare(`DELETE FROM ${AUDIT_CONTEXT}`).run();
    this.#hasAuditRow = false;
    if (!this.#usesWal) this.#database.exec(`PRAGMA busy_timeout = ${BOUNDED_WAIT_MS}`);
    try {
      this.#prepare("COMMIT").run();
    } finally {
      if (!this.#usesWal) this.#database.exec(`PRAGMA busy_timeout = ${WAIT_MS}`);
    }
  }

  rollback(): void {
    this.#hasAuditRow = false;
    if (this.inTransaction) this.#prepare("ROLLBACK").run();
  }

  close(): void {
    this.#database.close();
  }
}
