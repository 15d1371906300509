import { LRUCache } from "lru-cache";
import { EspalierError } from "../../../core/common/errors";
import { waitAtMost } from "../../../core/common/util";
import { CLEANUP_TIMEOUT_MS, LEFT_TO_FINISH_MS } from "../../common/sessions";
import { sizeOf, type Batch, type BatchResult, type Connection, type Mode } from "../../portable/connection/connection";
import { cancelled } from "../../portable/connection/failures";
import { DatabaseError, ReadLimitError, type ResultRow } from "../../portable/database";
import type { Statement } from "../../portable/sql";
import type { Address } from "./address";
import { Client, type Prepared, type Reply } from "./client";
import { changedValue } from "./failures";
import {
  auditSettings,
  connectionSettings,
  modeSettings,
  READ_TRAITS,
  traitsOf,
  type Traits,
  withStatementSettings,
} from "./settings";

const SET_UP_TIMEOUT_MS = 5_000;

/** This can be short, since closing a healthy connection by mistake only costs a reconnect. */
const PING_TIMEOUT_MS = 400;

/** By default a server holds 16,382 prepared statements for all its clients, and allows 151 connections. */
const MAX_PREPARED = 100;
const MAX_PREPARED_CHARACTERS = 2_000_000;

const TOO_MANY_PREPARED = 1461;
const NEEDS_PREPARING_AGAIN = 1615;

/** Statements of other kinds cannot all be prepared, and give no rows whose form matters. */
const PREPARABLE = /^[\s(]*(SELECT|WITH|INSERT|UPDATE|DELETE)\b/i;

export class MysqlConnection implements Connection {
  mode: Mode | undefined;
  mayHaveWritten = false;
  inTransaction = false;
  /** The lock of `GET_LOCK` outlasts a transaction. */
  #mayHoldLock = false;
  #hasAudit = false;
  readonly #prepared = new LRUCache<string, Cached>({
    max: MAX_PREPARED,
    maxSize: MAX_PREPARED_CHARACTERS,
    sizeCalculation: (_, text) => text.length + 1,
    dispose: ({ prepared }) => this.#forget(prepared),
  });

  private constructor(
    private readonly client: Client,
    private readonly address: Address,
    readonly traits: Traits,
    private readonly keepsPrepared: boolean,
  ) {}

  static async open(address: Address, keepsPrepared = true, timeoutMs = SET_UP_TIMEOUT_MS): Promise<MysqlConnection> {
    const client = new Client(address);
    const late = () => client.destroy(Object.assign(new Error("The server did not answer."), { code: "ETIMEDOUT" }));
    const giveUp = setTimeout(late, timeoutMs);
    try {
      const traits = await readTraits(client);
      await client.query(connectionSettings(traits));
      return new MysqlConnection(client, address, traits, keepsPrepared);
    } catch (error) {
      client.destroy();
      throw error;
    } finally {
      clearTimeout(giveUp);
    }
  }

  get lost(): boolean {
    return this.client.lost;
  }

  get ended(): Promise<void> {
    return this.client.ended;
  }

  get needsRelease(): boolean {
    return this.inTransaction || this.#mayHoldLock;
  }

  async send(batch: Batch, results: BatchResult[]): Promise<void> {
    const { begin, audit } = batch;
    if (begin) this.mayHaveWritten = false;
    if (audit ?? (begin && (begin !== this.mode || this.#hasAudit))) {
      const settings = begin && begin !== this.mode ? [modeSettings(this.traits, begin)] : [];
      // In an unknown mode, later statements might each commit by themselves.
      await this.client.query(`SET ${[...settings, auditSettings(audit)].join(", ")}`).catch((error: unknown) => {
        this.client.destroy();
        throw error;
      });
      this.mode = begin ?? this.mode;
      this.#hasAudit = audit !== undefined;
    }
    // A table without transactions keeps what a lost connection wrote.
    this.mayHaveWritten = true;
    // Even a statement that touches only such a table holds its metadata lock until the transaction ends.
    if (this.mode !== "single") this.inTransaction = true;
    const budget = { bytes: batch.maxBytes ?? Infinity };
    for (const statement of batch.statements) results.push(await this.#run(statement, batch, budget));
  }

  async #run(statement: Statement, batch: Batch, budget: Budget): Promise<BatchResult> {
    this.#assertFits(statement);
    const { rows, fields, header, warnings } = await this.#withinLimit(statement, batch, budget);
    if (this.mode === "single") this.inTransaction = this.client.inTransaction;
    if (warnings > 0 && !batch.isUserSql && !batch.ignoreWarnings) {
      const refusal = changedValue(statement.text, (await this.client.query("SHOW WARNINGS")).rows);
      if (refusal) throw refusal;
    }
    if (fields)
      return { rows, count: rows.length, columns: batch.isUserSql ? fields.map(({ name }) => name) : undefined };
    // The driver reads the key as a signed number, but no generated key is negative.
    const insertId = BigInt.asUintN(64, BigInt(header?.insertId ?? 0));
    return { rows, count: header?.affectedRows ?? 0, insertId: insertId === 0n ? undefined : insertId };
  }

  /** The server would drop the connection. */
  #assertFits({ text, values }: Statement): void {
    const { maxPacketBytes } = this.traits;
    const overhead = 64 + 12 * values.length;
    if (3 * Math.max(text.length, sizeOf(values) + 8 * values.length) + overhead < maxPacketBytes) return;
    let bytes = 0;
    for (const value of values)
      bytes += typeof value === "string" || Buffer.isBuffer(value) ? Buffer.byteLength(value) : 0;
    if (Math.max(bytes, Buffer.byteLength(text)) + overhead < maxPacketBytes) return;
    throw new EspalierError(
      "LIMIT_EXCEEDED",
      `The values are larger than the ${maxPacketBytes} bytes that the database takes in one statement. ` +
        "Send less, or raise the server's max_allowed_packet.",
    );
  }

  /** Past `maxBytes` the rows are dropped, and the statement is stopped unless it ends soon. */
  async #withinLimit(statement: Statement, batch: Batch, budget: Budget): Promise<Reply> {
    let stopping: NodeJS.Timeout | undefined;
    const admitRow = (row: ResultRow): boolean => {
      if ((budget.bytes -= sizeOf(row)) >= 0) return batch.admit?.(row) ?? true;
      if (!batch.keepConnection) stopping ??= setTimeout(() => void this.stop(), LEFT_TO_FINISH_MS);
      return false;
    };
    try {
      const reply = await this.#execute(statement, batch, admitRow);
      if (budget.bytes >= 0) return reply;
    } catch (error) {
      if (budget.bytes >= 0) throw error;
    }
    clearTimeout(stopping);
    throw new ReadLimitError("responseBytes");
  }

  async #execute(statement: Statement, batch: Batch, admit: Batch["admit"], retried = false): Promise<Reply> {
    const { text, values } = statement;
    let cached = this.#prepared.get(text);
    this.#mayHoldLock ||= cached?.takesLock ?? takesLock(text);
    if (!cached && values.length === 0 && (batch.isUserSql ?? !PREPARABLE.test(text)))
      return this.client.query(text, admit);
    let isKept = cached !== undefined;
    try {
      if (!cached) {
        const sent = batch.isUserSql ? text : withStatementSettings(this.traits, text);
        cached = { prepared: await this.client.prepare(sent), takesLock: takesLock(text) };
        isKept = this.keepsPrepared && batch.prepare !== false && text.length < MAX_PREPARED_CHARACTERS / 4;
        if (isKept) this.#prepared.set(text, cached);
      }
      return await this.client.execute(cached.prepared, values, admit);
    } catch (error) {
      const errno = error instanceof DatabaseError ? error.errno : undefined;
      if (retried || (errno !== TOO_MANY_PREPARED && errno !== NEEDS_PREPARING_AGAIN)) throw error;
      this.#prepared.clear();
    } finally {
      if (cached && !isKept) this.#forget(cached.prepared);
    }
    return this.#execute(statement, batch, admit, true);
  }

  #forget(prepared: Prepared): void {
    if (!this.lost) prepared.close();
  }

  async commit(): Promise<void> {
    await this.client.query("COMMIT");
    this.inTransaction = false;
  }

  async release(reset: boolean): Promise<void> {
    if (this.inTransaction) await this.client.query("ROLLBACK");
    if (this.#mayHoldLock) await this.client.query("DO RELEASE_ALL_LOCKS()");
    this.inTransaction = this.#mayHoldLock = false;
    // The protocol's own reset would keep the database that USE has chosen.
    if (reset) this.close();
  }

  /**
   * A closed socket does not stop a statement, so the server is asked to, over another connection. Killing the whole
   * connection also covers a statement that has not yet begun, and frees the locks behind a network that has gone silent.
   */
  async stop(): Promise<void> {
    const { client } = this;
    if (client.lost) return;
    // The host's name may stand for several machines.
    const other = new Client(this.address, client.remoteAddress);
    client.destroy(cancelled());
    const kill = async () => {
      // After a failover or a restart, the same number would be that of somebody else's connection.
      const isSameServer = (await readTraits(other)).identity === this.traits.identity;
      if (isSameServer) await other.query(`KILL CONNECTION ${client.threadId}`);
    };
    await waitAtMost(CLEANUP_TIMEOUT_MS, Promise.allSettled([kill()]));
    other.close();
    setTimeout(() => other.destroy(), LEFT_TO_FINISH_MS).unref();
  }

  async ping(): Promise<boolean> {
    const giveUp = setTimeout(() => this.destroy(), PING_TIMEOUT_MS);
    await this.client.query("DO 1").catch(() => this.destroy());
    clearTimeout(giveUp);
    return !this.lost;
  }

  close(): void {
    this.client.close();
  }

  destroy(): void {
    this.client.destroy();
  }
}

/** What is left of a batch's `maxBytes`. */
interface Budget {
  bytes: number;
}

interface Cached {
  readonly prepared: Prepared;
  readonly takesLock: boolean;
}

async function readTraits(client: Client): Promise<Traits> {
  return traitsOf((await client.query(READ_TRAITS)).rows[0]);
}

function takesLock(text: string): boolean {
  return /GET_LOCK/i.test(text);
}
