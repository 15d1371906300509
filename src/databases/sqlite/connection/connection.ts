import { spawn } from "node:child_process";
import path from "node:path";
import type { Batch, BatchResult, Connection, Mode } from "../../portable/connection/connection";
import { cancelled } from "../../portable/connection/failures";
import { DatabaseError, ReadLimitError, type ResultRow } from "../../portable/database";
import {
  decode,
  encode,
  Lines,
  TOO_LARGE,
  type EncodedCell,
  type OpenRequest,
  type Reply,
  type Request,
} from "./protocol";

/** The same path serves the sources, which the tests import, and the built files. */
const CHILD = path.join(__dirname, "../../../../dist/databases/sqlite/connection/child.js");

interface Pending {
  readonly results: BatchResult[];
  readonly admit: Batch["admit"];
  /** Those of the running statement that have come so far. */
  rows: ResultRow[];
  resolve(): void;
  reject(error: Error): void;
}

/** A connection to a SQLite file, which is a child process. */
export class SqliteConnection implements Connection {
  lost = false;
  inTransaction = false;
  mode: Mode | undefined;
  readonly mayHaveWritten = false;
  readonly ended: Promise<void>;
  // The options that load the user's instrumentation or a debugger are meant for the server.
  readonly #child = spawn(process.execPath, ["--max-semi-space-size=2", CHILD, String(process.pid)], {
    stdio: ["pipe", "pipe", "inherit"],
    env: { ...process.env, NODE_OPTIONS: undefined },
    windowsHide: true,
  });
  #pending: Pending | undefined;

  private constructor() {
    const child = this.#child;
    this.ended = new Promise((resolve) => {
      const end = (error: Error) => {
        this.lost = true;
        this.#pending?.reject(error);
        resolve();
      };
      child.on("error", end);
      child.on("close", (code, signal) =>
        end(new Error(`SQLite's process ended with ${signal ?? `code ${code ?? 0}`}.`)),
      );
    });
    const lines = new Lines((line) => this.#receive(JSON.parse(line) as Reply));
    // A process that could not be started for lack of file descriptors has no streams.
    if (child.pid === undefined) return;
    child.stdin.on("error", () => this.destroy());
    child.stdout.on("error", () => this.destroy());
    child.stdout.setEncoding("utf8").on("data", (text: string) => lines.add(text));
  }

  static async open(options: Omit<OpenRequest, "kind">): Promise<SqliteConnection> {
    const connection = new SqliteConnection();
    await connection.#request({ kind: "open", ...options }).catch((error: unknown) => {
      connection.destroy();
      throw error;
    });
    return connection;
  }

  get needsRelease(): boolean {
    return this.inTransaction;
  }

  send(
    { statements, begin, audit, prepare, maxBytes, isUserSql, admit }: Batch,
    results: BatchResult[],
  ): Promise<void> {
    if (begin) this.mode = begin;
    return this.#request(
      {
        kind: "batch",
        statements: statements.map(({ text, values }) => [text, values.map(encode)]),
        begin,
        audit,
        prepare,
        maxBytes: maxBytes === Infinity ? undefined : maxBytes,
        isUserSql,
      },
      results,
      admit,
    );
  }

  commit(): Promise<void> {
    return this.#request({ kind: "commit" });
  }

  async release(reset: boolean): Promise<void> {
    if (reset || this.mode !== "snapshot") return this.#request({ kind: reset ? "reset" : "rollback" });
    this.inTransaction = false;
    this.#write({ kind: "endSnapshot" });
  }

  /** SQLite rolls back what a dead process had not committed. */
  stop(): Promise<void> {
    this.#pending?.reject(cancelled());
    this.destroy();
    return this.ended;
  }

  close(): void {
    this.lost = true;
    this.#child.stdin.end();
  }

  destroy(): void {
    this.lost = true;
    this.#child.kill("SIGKILL");
  }

  #request(request: Request, results: BatchResult[] = [], admit?: Batch["admit"]): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.lost) throw new Error("SQLite's process has ended.");
      this.#pending = { results, admit, rows: [], resolve, reject };
      this.#write(request);
    });
  }

  #write(request: Request): void {
    if (this.#child.pid !== undefined) this.#child.stdin.write(`${JSON.stringify(request)}\n`);
  }

  #receive({ results, rows, error, inTransaction = false }: Reply): void {
    const pending = this.#pending;
    if (!pending) return;
    for (const { rows, count, insertId, columns } of results) {
      addRows(pending, rows);
      pending.results.push({ rows: pending.rows, count, insertId: insertId ? BigInt(insertId) : undefined, columns });
      pending.rows = [];
    }
    if (rows) {
      addRows(pending, rows);
      return;
    }
    this.#pending = undefined;
    this.inTransaction = inTransaction;
    if (!error) pending.resolve();
    else if (error.code === TOO_LARGE) pending.reject(new ReadLimitError("responseBytes"));
    else pending.reject(new DatabaseError(error.message, error.code));
  }
}

function addRows({ rows, admit }: Pending, encoded: readonly EncodedCell[][]): void {
  for (const cells of encoded) {
    const row = cells.map(decode);
    if (!admit || admit(row)) rows.push(row);
  }
}
