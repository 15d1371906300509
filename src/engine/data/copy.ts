// `espalier copy`: moves every stored row from one snapshot of the source into one transaction of the target.

import { EspalierError, messageOf, SetupError } from "../../core/common/errors";
import { counted } from "../../core/common/words";
import { quoteValue } from "../../core/values/unreadable";
import { displayName } from "../migrate/layout/layout";
import { bulleted } from "../migrate/paragraphs";
import type { ColumnPair } from "./columns";
import {
  RowsRefused,
  type Cell,
  type CopyScope,
  type CopySource,
  type CopyTarget,
  type Counter,
  type Row,
  type Scan,
} from "./data-dialect";
import { historyConverter } from "./history";
import { inspectSide, planCopy, type CopyEnd, type CopySide, type CopyPair } from "./plan";

export interface CopyOptions {
  readonly source: CopyEnd;
  readonly target: CopyEnd;
  /** Stops the copy, unless it is being committed. */
  readonly signal?: AbortSignal;
  /** Called after each batch, with the rows of all tables so far. */
  readonly onProgress?: (rows: number, total: number) => void;
  /** Called once a table's rows have been sent. */
  readonly onTable?: (table: string, rows: number) => void;
}

export interface CopyResult {
  readonly tables: number;
  readonly rows: number;
  readonly auditRecords: number;
  readonly jobs: number;
  /** Descriptions of what the source stores and the target has no place for. */
  readonly leftOut: readonly string[];
}

export async function copyDatabase(options: CopyOptions): Promise<CopyResult> {
  const { signal } = options;
  const [from, to] = [await inspectSide(options.source), await inspectSide(options.target)];
  const plan = planCopy(from, to);
  const scopeOf = (side: "source" | "target", tables: readonly CopyPair[]): CopyScope => ({
    tables: tables.map((pair) => pair[side]),
    defaultSchema: (side === "source" ? from : to).catalog.defaultSchema,
    signal,
  });
  const { tables, hasAuditLog, hasQueue, filled } = await examineTarget(
    to,
    scopeOf("target", plan.tables),
    plan.tables,
  );
  const leftOut = [...plan.leftOut, ...filled.map((name) => `the table ${name}, which has rows in the target already`)];

  return from.data.read(from.database, scopeOf("source", tables), async (source) => {
    const scans = new Map<CopyPair, Scan<Row>>();
    for (const pair of tables) scans.set(pair, await source.rows(pair.source));
    const records = await source.history();
    if (records?.count && !hasAuditLog) leftOut.push("the history");
    const history = hasAuditLog ? records : undefined;
    const queued = await source.jobs?.();
    if (queued?.count && !hasQueue) leftOut.push(`the queue, with ${counted(queued.count, "job")}`);
    const jobs = hasQueue ? queued : undefined;
    const rows = [...scans.values()].reduce((sum, { count }) => sum + count, 0);
    const auditRecords = history?.count ?? 0;
    let done = 0;
    const advance = (count: number) => options.onProgress?.((done += count), rows + auditRecords);

    const scope = { ...scopeOf("target", tables), counters: await readCounters(source, tables) };
    await to.data.load(to.database, scope, async (target) => {
      for (const [pair, scan] of scans) {
        await copyRows(target, pair, scan, advance);
        options.onTable?.(displayName(pair.target.name), scan.count);
      }
      for (const pair of tables) await assertLinksHold(target, pair);
      await target.finishRows();
      if (history) {
        await transfer(history, advance, historyConverter(source, tables), {
          insert: (batch) => target.insertHistory(batch),
          describe: ({ id, table }) => `the history of ${displayName(table)}, record ${id}`,
        });
      }
      for await (const batch of jobs?.batches ?? []) await target.insertJobs?.(batch);
      for (const sequence of await source.sequences()) {
        if (!(await target.setSequence(sequence))) leftOut.push(`the sequence ${displayName(sequence)}`);
      }
      for (const [pair, { count }] of scans)
        assertCount(displayName(pair.target.name), count, await target.count(pair.target));
      if (hasAuditLog) assertCount("The history", auditRecords, await target.count("history"));
    });
    return { tables: tables.length, rows, auditRecords, jobs: jobs?.count ?? 0, leftOut };
  });
}

/** A table outside the model may have rows from a migration or an extension. It is left as it is. */
function examineTarget(to: CopySide, scope: CopyScope, planned: readonly CopyPair[]) {
  const mapped = new Set([...to.tables.values()].flatMap(({ fields, catalog }) => (fields.size > 0 ? catalog : [])));
  return to.data.read(to.database, scope, async (target) => {
    const used: CopyPair[] = [];
    for (const pair of planned) if ((await target.rows(pair.target)).count > 0) used.push(pair);
    const history = await target.history();
    const nameOf = (pair: CopyPair): string => displayName(pair.target.name);
    const fix =
      "Check that it is not the source under another name. Then copy into a new database, or delete the rows of:";
    const [problem] = bulleted(`The target is not empty. ${fix}`, [
      ...used.filter((pair) => mapped.has(pair.target.catalog)).map(nameOf),
      ...(history?.count ? [to.auditLog] : []),
    ]);
    if (problem) throw new SetupError(problem);
    const tables = planned.filter((pair) => !used.includes(pair));
    const hasQueue = (await target.jobs?.()) !== undefined;
    return { tables, hasAuditLog: history !== undefined, hasQueue, filled: used.map(nameOf) };
  });
}

async function readCounters(source: CopySource, tables: readonly CopyPair[]): Promise<Counter[]> {
  const counters: Counter[] = [];
  for (const pair of tables) {
    for (const column of pair.columns) {
      if (!column.source.catalog.autoIncrement || !column.target.catalog.autoIncrement) continue;
      const last = await source.lastKey(pair.source, column.source);
      if (last !== undefined) counters.push({ table: pair.target, column: column.target, last });
    }
  }
  return counters;
}

function copyRows(target: CopyTarget, pair: CopyPair, scan: Scan<Row>, advance: (count: number) => void) {
  const { columns } = pair;
  const convertRow = (row: Row): Row =>
    columns.map((column, index) => {
      const cell = row[index] ?? null;
      try {
        return cell === null || !column.convert ? cell : column.convert(cell as string);
      } catch (error) {
        throw refusal(describeRow(pair, row), column.source.catalog.name, reasonFor(error, column, cell), error);
      }
    });
  return transfer(scan, advance, columns.some(({ convert }) => convert) ? convertRow : (row) => row, {
    insert: (rows) => target.insert(pair.target, rows),
    describe: (row) => describeRow(pair, row),
  });
}

interface Destination<Item> {
  insert(items: readonly Item[]): Promise<void>;
  describe(item: Item): string;
}

/** The next batch is read and converted while the target stores this one. */
async function transfer<From, To>(
  { batches }: Scan<From>,
  advance: (count: number) => void,
  convert: (item: From) => To,
  destination: Destination<To>,
): Promise<void> {
  let storing = Promise.resolve();
  try {
    for await (const batch of batches) {
      const items = batch.map(convert);
      await storing;
      storing = store(destination, items).then(() => advance(items.length));
      // The promise is awaited later, and its rejection must not count as unhandled until then.
      storing.catch(() => undefined);
    }
  } finally {
    await storing;
  }
}

/** A batch that is refused is stored in halves, which finds the row to blame. */
async function store<Item>(destination: Destination<Item>, items: readonly Item[]): Promise<void> {
  try {
    await destination.insert(items);
  } catch (error) {
    const [first] = items;
    if (!(error instanceof RowsRefused) || first === undefined) throw error;
    if (items.length === 1) throw refusal(destination.describe(first), error.column, error.message, error.cause);
    const half = Math.ceil(items.length / 2);
    await store(destination, items.slice(0, half));
    await store(destination, items.slice(half));
  }
}

/** The source may never have checked its links, or may compare keys under another collation. */
async function assertLinksHold(target: CopyTarget, pair: CopyPair): Promise<void> {
  for (const key of pair.target.catalog.foreignKeys) {
    const row = key.validated && !key.temporal ? await target.findBrokenLink(pair.target, key) : undefined;
    if (!row) continue;
    throw refusal(describeRow(pair, row), key.columns.join(", "), `It refers to a row that ${key.target.name} lacks.`);
  }
}

function assertCount(subject: string, expected: number, found: number): void {
  if (found === expected) return;
  throw new SetupError(
    `${subject} has ${expected} rows in the source, but ${found} arrived in the target. ` +
      "See that no other program writes to the target, and that no rule redirects its rows.",
  );
}

function refusal(row: string, column: string | undefined, reason: string, cause?: unknown): SetupError {
  const place = column === undefined ? row : `${row}, column ${column}`;
  return new SetupError(`Cannot copy ${place}:\n  ${reason}\nChange that in the source, and copy again.`, { cause });
}

function reasonFor(error: unknown, { isSecret }: ColumnPair, cell: Cell): string {
  // The message for a value that cannot be read quotes it, and its cause is the bare reason.
  if (error instanceof EspalierError && typeof error.cause === "string") return isSecret ? error.cause : error.message;
  return isSecret ? messageOf(error) : `${shown(cell)}: ${messageOf(error)}`;
}

function describeRow({ source, columns, key }: CopyPair, row: Row): string {
  const parts = columns.flatMap(({ source: { catalog }, isSecret }, index) =>
    // Without a key, the first columns have to do.
    !isSecret && (key.length > 0 ? key.includes(catalog.name) : index < 3)
      ? `${catalog.name} = ${shown(row[index] ?? null)}`
      : [],
  );
  return `the table ${displayName(source.name)}, row (${parts.join(", ")})`;
}

function shown(cell: Cell): string {
  if (cell === null) return "NULL";
  const text = typeof cell === "object" ? `\\x${cell.toString("hex")}` : String(cell);
  return /^-?\d{1,60}$/.test(text) ? text : (quoteValue({}, text) ?? "");
}
