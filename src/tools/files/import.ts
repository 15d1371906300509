import { allKeys } from "../../core/api/members";
import { supports } from "../../core/api/write/writable";
import { EspalierError, SetupError } from "../../core/common/errors";
import type { Engine } from "../../engine/request/engine";
import type { Entity, Field, Key } from "../../core/model/model";
import { importRows } from "../../engine/write/mutation";
import type { WriteScope } from "../../engine/write/scope";
import { batches } from "./batches";
import { Faults, Stopped, type Fault } from "./faults";
import { openRows, type FileRow, type RowFile, type RowFileOptions } from "./rows";
import { SyntaxFault } from "./scan";
import { targetFinder } from "./targets";

interface ImportOptions extends Omit<RowFileOptions, "thorough"> {
  /** The fields of the key to upsert by. */
  readonly match?: readonly string[];
  readonly dryRun?: boolean;
  readonly engine: Engine;
  readonly actor: Parameters<Engine["read"]>[0];
  readonly onProgress?: (rows: number, share: number) => void;
}

const MANY_ROWS = 2000;

/** Writes all of a file's rows or none, and gives their number. */
export async function importFile(options: ImportOptions): Promise<number> {
  const { source, entity, match, dryRun, engine, actor } = options;
  checkImportable(entity);
  const key = match && matchKey(entity, match);
  const faults = new Faults();
  try {
    const file = openRows({ ...options, thorough: false });
    // The operator may restore what clients cannot write: keys, timestamps, versions and @readOnly fields.
    const restoring = {
      origin: "code",
      mode: "restore",
      givenKeys: dryRun ? new Map<Field, bigint>() : undefined,
    } as const;
    return await engine.write({ ...actor, dryRun }, async (scope, refreshStatistics) => {
      const count = await writeRows(actor.operator ? { ...scope, ...restoring } : scope, file, key, options);
      // Until the database renews its statistics, its planner would take the new rows for a handful.
      if (count >= MANY_ROWS && !dryRun) await refreshStatistics(entity);
      return count;
    });
  } catch (error) {
    if (error instanceof SyntaxFault) faults.add({ line: error.line, message: error.message });
    else if (error instanceof Stopped) await collectFaults(options, faults, error.fault);
    else throw error;
    throw faults.error(source.name);
  }
}

/** Reads the file again for all its bad cells, so that one round of editing fixes them. */
async function collectFaults(options: ImportOptions, faults: Faults, first: Fault | undefined): Promise<void> {
  const rows = openRows({ ...options, thorough: true, note: () => undefined }).rows(faults);
  while (!(await rows.next()).done);
  if (first && faults.count === 0) faults.add(first);
}

async function writeRows(
  scope: WriteScope,
  file: RowFile,
  key: Key | undefined,
  options: ImportOptions,
): Promise<number> {
  let [count, share] = [0, 0];
  // One batch is on its way to the database while the next is read.
  let writing = Promise.resolve();
  try {
    for await (const batch of batches(file, { ...options, key }, (read) => (share = read))) {
      await writing;
      options.onProgress?.(count, share);
      count += batch.length;
      const inputs = batch.map(({ input }) => input);
      writing = importRows(scope, options.entity, inputs, key).catch((error: unknown) => {
        throw located(error, batch, file);
      });
      // It is awaited later, and must not count as unhandled until then.
      writing.catch(() => undefined);
    }
  } finally {
    await writing;
  }
  return count;
}

/** Turns an error about `inputs[i]` into one about that row's line. */
function located(error: unknown, batch: readonly FileRow[], file: RowFile): unknown {
  if (!(error instanceof EspalierError)) return error;
  const [, index, ...at] = error.extensions.inputPath ?? [];
  const row = typeof index === "number" ? batch[index] : undefined;
  if (!row) return error;
  const message = error.message.replace(
    /inputs\[(\d+)\](?:\.([\w[\]]+(?:\.[\w[\]]+)*))?/g,
    (text, other: string, path?: string) => `${path ? `${path} in ` : ""}line ${batch[Number(other)]?.line ?? text}`,
  );
  return new Stopped({ line: row.line, place: at.length > 0 ? file.place(at) : undefined, message });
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
  throw new SetupError(`${names.join(",")} is no unique key of ${entity.name}. Give ${choices}.`);
}
