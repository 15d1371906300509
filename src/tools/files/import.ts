// This folder implements `espalier import` and `espalier export`. An import opens a file (source.ts), parses it into
// records (parsers.ts), converts those to mutation inputs (rows.ts), and writes them in batches (batches.ts) in one
// transaction. export.ts does the reverse.

import { setImmediate } from "node:timers/promises";
import { allKeys } from "../../core/api/members";
import { supports } from "../../core/api/writable";
import { EspalierError, messageOf, SetupError } from "../../core/common/errors";
import type { Entity, Field, Key } from "../../core/model/model";
import type { Engine } from "../../engine/request/engine";
import { importRows } from "../../engine/write/write";
import type { WriteScope } from "../../engine/write/scope";
import { batches } from "./batches";
import { targetFinder } from "./columns";
import { FileSyntaxError, ImportStopped, ProblemList, type FileProblem } from "./problems";
import { openRows, type FileRow, type RowFile, type RowFileOptions } from "./rows";

interface ImportOptions extends Omit<RowFileOptions, "validateValues"> {
  /** The fields of the key to upsert by. */
  readonly match?: readonly string[];
  readonly dryRun?: boolean;
  readonly engine: Engine;
  readonly actor: Parameters<Engine["read"]>[0];
  readonly onProgress?: (rows: number, fraction: number) => void;
}

const REFRESH_STATISTICS_ROWS = 2000;

/** Writes all of a file's rows or none, and gives their number. */
export async function importFile(options: ImportOptions): Promise<number> {
  const { source, entity, match, dryRun, engine, actor } = options;
  checkImportable(entity);
  const key = match && matchKey(entity, match);
  const problems = new ProblemList();
  try {
    const file = openRows({ ...options, validateValues: false });
    // The operator may restore what clients cannot write: keys, timestamps, versions and @readOnly fields.
    const restoring = {
      origin: "code",
      mode: "import",
      givenKeys: dryRun ? new Map<Field, bigint>() : undefined,
    } as const;
    return await engine.write({ ...actor, dryRun }, async (scope, refreshStatistics) => {
      const count = await writeRows(actor.operator ? { ...scope, ...restoring } : scope, file, key, options);
      // With old statistics, the database's planner would assume that the table is still small.
      if (count >= REFRESH_STATISTICS_ROWS && !dryRun) await refreshStatistics(entity);
      return count;
    });
  } catch (error) {
    if (error instanceof FileSyntaxError) problems.add({ line: error.line, message: error.message });
    else if (error instanceof ImportStopped) await collectProblems(options, problems, error.problem);
    else throw error;
    throw problems.error(source.name);
  }
}

/** Reads the file again to find all its invalid cells, so that the user can fix them in one go. */
async function collectProblems(
  options: ImportOptions,
  problems: ProblemList,
  first: FileProblem | undefined,
): Promise<void> {
  const rows = openRows({ ...options, validateValues: true, note: () => undefined }).rows(problems);
  while (!(await rows.next()).done);
  if (first && problems.count === 0) problems.add(first);
}

async function writeRows(
  scope: WriteScope,
  file: RowFile,
  key: Key | undefined,
  options: ImportOptions,
): Promise<number> {
  let [count, fraction] = [0, 0];
  // The next batch is read and prepared while the database writes the current one.
  let writing = Promise.resolve();
  try {
    for await (const batch of batches(file, { ...options, key }, (read) => (fraction = read))) {
      const previous = writing;
      const inputs = batch.map(({ input }) => input);
      writing = importRows(scope, options.entity, inputs, key, previous).catch(async (error: unknown) => {
        // An error of the batch before comes first.
        await previous;
        const hook = scope.tracker.hookErrors.get(error);
        throw hook === undefined ? withLine(error, batch, file) : hookFailure(hook, error, batch, options);
      });
      // The promise is awaited later, and its rejection must not count as unhandled until then.
      writing.catch(() => undefined);
      await previous;
      options.onProgress?.(count, fraction);
      count += batch.length;
      // The batch's statements go out before the next one takes the thread.
      await setImmediate();
    }
  } finally {
    await writing;
  }
  return count;
}

/** A hook gets a whole batch, and a path in its error is about a write of its own. */
function hookFailure(hook: string, cause: unknown, batch: readonly FileRow[], { source }: ImportOptions): Error {
  const [first, last] = [batch[0]?.line ?? 0, batch.at(-1)?.line ?? 0];
  const lines = batch.length === 1 ? `line ${first}` : `the ${batch.length} rows from line ${first} to line ${last}`;
  const message = `${hook} failed for ${lines} of ${source.name}. Nothing was written.\n  ${messageOf(cause)}`;
  return new EspalierError("BAD_USER_INPUT", message, { cause });
}

/** Turns an error about `inputs[i]` into one about that row's line. */
function withLine(error: unknown, batch: readonly FileRow[], file: RowFile): unknown {
  if (!(error instanceof EspalierError)) return error;
  const [, index, ...at] = error.extensions.inputPath ?? [];
  const row = typeof index === "number" ? batch[index] : undefined;
  if (!row) return error;
  const message = error.message.replace(
    /inputs\[(\d+)\](?:\.([\w[\]]+(?:\.[\w[\]]+)*))?/g,
    (text, other: string, path?: string) => `${path ? `${path} in ` : ""}line ${batch[Number(other)]?.line ?? text}`,
  );
  return new ImportStopped({ line: row.line, place: at.length > 0 ? file.place(at) : undefined, message });
}

function checkImportable(entity: Entity): void {
  if (supports(entity, "CREATE")) return;
  const { name, inheritance } = entity;
  if (inheritance?.kind !== "base") throw new SetupError(`${name} is read-only, so nothing can be imported into it.`);
  const variants = inheritance.variants.map((variant) => variant.name).join(", ");
  throw new SetupError(`Each ${name} is one of ${variants}. Import each of those by itself.`);
}

function matchKey(entity: Entity, names: readonly string[]): Key {
  const find = targetFinder(entity);
  const given = names.flatMap((name): readonly (Field | undefined)[] => {
    const [target] = find(name);
    if (target?.kind === "relation" && target.relation.kind === "owner") return target.relation.fields;
    return [target?.kind === "field" ? target.field : undefined];
  });
  const keys = allKeys(entity);
  const key = keys.find(
    ({ fields }) =>
      given.every((field) => field && fields.includes(field)) &&
      fields.every((field) => given.includes(field) || field.default?.kind === "claim"),
  );
  if (key) return key;
  const choices = keys.map(({ fields }) => `--match ${fields.map(({ name }) => name).join(",")}`).join(" or ");
  throw new SetupError(`${names.join(",")} is not a unique key of ${entity.name}. Give ${choices}.`);
}
