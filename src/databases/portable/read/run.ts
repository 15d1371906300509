// Reads the levels of a plan from the top down, and enforces the limits on what it holds.

import { getOrCreate } from "../../../core/common/util";
import type { Bindings } from "../../../engine/plan/inputs";
import type { KeyTexts, ReadLimits } from "../../../engine/read/reader";
import { sizeOf } from "../connection/connection";
import { type PortableSession, ReadLimitError, type ResultRow } from "../database";
import type { Statement } from "../sql";
import type { Level, Part } from "./level";
import type { Row } from "./select";

/** The rows that one or more enclosing rows have at a level. */
interface Bucket {
  readonly rows: Row[];
  times: number;
}

/** A level while it is being read. */
class Reading {
  readonly keys: KeyTexts[] = [];
  readonly parts: readonly Part[];
  /** How many rows it holds. */
  count = 0;
  /** For each key, its bucket of each partition. */
  readonly #buckets: Map<string, Bucket>[] = [];

  constructor(
    readonly level: Level,
    slot: number,
    parents: readonly Row[],
    bindings: Bindings,
  ) {
    const known = new Map<string | null | undefined, Map<string, Bucket>>();
    for (const parent of parents) {
      const key = level.options.keyOf(parent);
      if (!key) continue;
      const buckets = getOrCreate(known, key.length === 1 ? key[0] : JSON.stringify(key), () => this.#add(key));
      const bucket = getOrCreate(buckets, level.partition?.ofParent(parent.cells) ?? "", () => ({
        rows: [],
        times: 0,
      }));
      bucket.times += parent.times;
      parent.below[slot] = bucket.rows;
    }
    this.parts = level.parts(bindings, { keys: this.keys, parents });
  }

  #add(key: KeyTexts): Map<string, Bucket> {
    const buckets = new Map<string, Bucket>();
    this.keys.push(key);
    this.#buckets.push(buckets);
    return buckets;
  }

  take({ start, keyCount }: Part, rows: readonly ResultRow[]): void {
    const { select, partition, limit, maxRows } = this.level;
    if (rows.length >= maxRows) throw new ReadLimitError("rows");
    const ordinal = select.cells.length;
    for (const cells of rows) {
      const index = keyCount === 1 ? start : start + Number(cells[ordinal]) - 1;
      const bucket = this.#buckets[index]?.get(partition?.ofRow(cells) ?? "");
      if (!bucket || bucket.rows.length >= limit) continue;
      bucket.rows.push({ cells, key: this.keys[index] ?? [], times: bucket.times, below: [] });
      this.count++;
    }
    if (this.count >= maxRows + this.keys.length) throw new ReadLimitError("rows");
  }

  /** The rows that the response shows. */
  shown(): Row[] {
    const { shown } = this.level.options;
    const all: Row[] = [];
    for (const buckets of this.#buckets) {
      for (const { rows } of buckets.values()) for (const row of shown ? shown(rows) : rows) all.push(row);
    }
    return all;
  }
}

interface Task {
  readonly reading: Reading;
  readonly part: Part;
}

/** The rows that each session has read for its response. */
const spentRows = new WeakMap<PortableSession, number>();

/** Statements go together for as long as they cannot give more than this many times the limit on rows. */
const ROW_LIMITS_PER_ROUND_TRIP = 4;
const MAX_STATEMENTS_PER_ROUND_TRIP = 100;

/** Cells take more than their JSON, since they include keys, flags and values that a rule withholds. */
function maxCellBytes({ responseBytes }: ReadLimits): number {
  return 2 * responseBytes + 1024 * 1024;
}

export class Run {
  /** The results that have not been subtracted from `#bytesLeft`, which only a later round trip needs. */
  #unmeasured: (readonly ResultRow[])[] = [];
  #bytesLeft: number;

  constructor(
    private readonly session: PortableSession,
    private readonly bindings: Bindings,
    private readonly limits: ReadLimits,
  ) {
    this.#bytesLeft = maxCellBytes(limits);
  }

  spend(rows: number): void {
    if (rows === 0 || this.limits.rows === Infinity) return;
    const spent = (spentRows.get(this.session) ?? 0) + rows;
    if (spent > this.limits.rows) throw new ReadLimitError("rows");
    spentRows.set(this.session, spent);
  }

  /** Fills in what is below each of `parents`. */
  async read(levels: readonly Level[], parents: readonly Row[]): Promise<void> {
    const tasks: Task[] = [];
    const enqueue = (children: readonly Level[], rows: readonly Row[]) => {
      children.forEach((level, slot) => {
        const reading = new Reading(level, slot, rows, this.bindings);
        for (const part of reading.parts) tasks.push({ reading, part });
      });
    };
    enqueue(levels, parents);
    while (tasks.length > 0) {
      const sent = tasks.splice(0, this.#countTogether(tasks));
      const results = await this.#send(sent.map(({ part }) => part.statement));
      sent.forEach(({ reading, part }, index) => {
        reading.take(part, results[index] ?? []);
        if (part !== reading.parts.at(-1)) return;
        const rows = reading.shown();
        this.spend(rows.reduce((sum, { times }) => sum + times, 0) * reading.level.weight);
        if (rows.length > 0) enqueue(reading.level.children, rows);
      });
    }
  }

  #countTogether(tasks: readonly Task[]): number {
    let room = ROW_LIMITS_PER_ROUND_TRIP * (this.limits.rows + 1);
    const count = tasks.findIndex(({ reading: { level }, part }, index) => {
      room -= Math.min(part.keyCount * level.limit, level.maxRows);
      return index > 0 && (room < 0 || index === MAX_STATEMENTS_PER_ROUND_TRIP);
    });
    return count < 0 ? tasks.length : count;
  }

  async #send(statements: readonly Statement[]): Promise<(readonly ResultRow[])[]> {
    for (const rows of this.#unmeasured) for (const row of rows) this.#bytesLeft -= sizeOf(row);
    const options = { maxBytes: this.#bytesLeft, keepConnection: this.limits.keepConnection };
    const { results, failure } = await this.session.pipeline(statements, options);
    if (failure) throw failure.error;
    return (this.#unmeasured = results.map(({ rows }) => rows));
  }
}
