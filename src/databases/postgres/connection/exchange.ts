import type { Connection as Wire, Submittable } from "pg";
import { serialize } from "pg-protocol";
import type { RowMeter } from "../../../engine/database";
import type { Statement } from "../sql";
import type { ResultRow, StatementResult } from "./database";
import { asStalePlan } from "./failures";
import { createHash } from "node:crypto";
import { LRUCache } from "lru-cache";

/** A plan takes some 100 times its text in the server's memory, so the text is bounded as well as the count. */
const MAX_STATEMENTS = 200;
const MAX_TOTAL_TEXT = 512 * 1024;
const MAX_TEXT = 64 * 1024;

/** The named statements that one connection holds. */
export class PreparedStatements {
  readonly #dropped = new Set<string>();
  readonly #names = new LRUCache<string, string>({
    max: MAX_STATEMENTS,
    maxSize: MAX_TOTAL_TEXT,
    sizeCalculation: (_name, text) => text.length + 1,
    dispose: (name) => this.#dropped.add(name),
  });

  find(text: string): string | undefined {
    return this.#names.get(text);
  }

  /** Names a statement that is about to be parsed. One that is too long to keep is the unnamed statement. */
  add(text: string): string {
    if (text.length > MAX_TEXT) return "";
    // Named by its text, a statement cannot be mistaken for another on a connection that a pooler shares.
    const name = `espalier_${createHash("sha256").update(text).digest("base64url").slice(0, 22)}`;
    this.#names.set(text, name);
    this.#dropped.delete(name);
    return name;
  }

  forget(text: string): void {
    this.#names.delete(text);
  }

  clear(): void {
    this.#names.clear();
  }

  /** The names that the server should now close. */
  takeDropped(): readonly string[] {
    const dropped = [...this.#dropped];
    this.#dropped.clear();
    return dropped;
  }
}

const EXECUTE = serialize.execute();
const SYNC = serialize.sync();

// test/databases/postgres/driver-internals.once.test.ts covers what this class and `Connection` assume of the driver.

/**
 * Several statements in one write and one round trip. It asks for no description of the rows and parses no cell,
 * which the driver's own query class cannot leave out. The driver calls `submit` and the `handle...` methods.
 */
export class Exchange implements Submittable {
  readonly #messages: Buffer[] = [];
  readonly #newlyPrepared: string[] = [];
  #rows: ResultRow[] = [];
  /** The meter has refused a row. The rest are dropped, and no statement gets a result that lacks them. */
  #dropping = false;

  /** The driver wraps `callback` when the URL sets a `query_timeout`. */
  constructor(
    private readonly statements: readonly Statement[],
    private readonly prepared: PreparedStatements | undefined,
    /** Receives each statement's result as it comes, so that a failure does not lose those before it. */
    private readonly results: StatementResult[],
    public callback: (error: Error | undefined) => void,
    private readonly meter?: RowMeter,
  ) {}

  submit({ stream }: Wire): void {
    // Closing comes first, because the server skips whatever follows an error.
    for (const name of this.prepared?.takeDropped() ?? []) this.#close(name);
    for (const { text, values } of this.statements) {
      const name = this.prepared?.find(text) ?? this.#parse(text);
      this.#messages.push(serialize.bind({ statement: name, values: [...values] }), EXECUTE);
    }
    this.#messages.push(SYNC);
    stream.write(Buffer.concat(this.#messages.splice(0)));
  }

  #parse(text: string): string {
    const name = this.prepared?.add(text) ?? "";
    if (name) {
      this.#newlyPrepared.push(text);
      // The server may still have it, and closing a statement that it lacks is no error.
      this.#close(name);
    }
    this.#messages.push(serialize.parse({ name, text }));
    return name;
  }

  #close(name: string): void {
    this.#messages.push(serialize.close({ type: "S", name }));
  }

  handleDataRow({ fields }: { fields: ResultRow }): void {
    this.#dropping ||= this.meter?.admitRow(fields) === false;
    if (this.#dropping) this.#rows.length = 0;
    else this.#rows.push(fields);
  }

  handleCommandComplete({ text }: { text: string }): void {
    if (this.#dropping) return;
    this.results.push({ rows: this.#rows, count: Number(text.slice(text.lastIndexOf(" ") + 1)) || 0 });
    this.#rows = [];
  }

  handleEmptyQuery(): void {
    this.handleCommandComplete({ text: "" });
  }

  handleReadyForQuery(): void {
    this.callback(undefined);
  }

  handleError(error: Error): void {
    const failed = this.statements[this.results.length]?.text;
    const reused =
      failed !== undefined && !this.#newlyPrepared.includes(failed) && this.prepared?.find(failed) !== undefined;
    for (const text of this.#newlyPrepared) this.prepared?.forget(text);
    this.callback((reused ? asStalePlan(error, failed) : undefined) ?? error);
  }
}
