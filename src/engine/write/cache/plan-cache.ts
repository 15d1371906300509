// Caches the plans of writes by the shape of their input: which fields it gives, which are null, and how long its lists
// are. For a known shape, a request only converts its values and binds them.

import { LRUCache } from "lru-cache";
import type { MutationRole } from "../../../core/api/roles";
import type { CacheStats } from "../../../core/common/cache-stats";
import { defined } from "../../../core/common/errors";
import { getOrCreate } from "../../../core/common/util";
import { primaryFields } from "../entity-info";
import type { InputObject } from "../parse/identity";
import type { WriteScope } from "../scope";
import { runMutation, type ResultReader, type WriteRequest } from "../write";
import type { Cell, ColumnValues, Command, TableTraits, Text } from "../writer";
import { expectedCount, recordPlan, type WritePlan } from "./record";

/** A larger input rarely has the same shape twice, and its rows cost far more than its plan. */
const MAX_VALUES = 500;

/** A write that fails with a cached plan runs twice, so the next few of its shape do without the plan. */
const SKIPS_AFTER_FAILURE = 4;

/**
 * A statement of a cached plan failed, or did not have the expected result. Only the full write path can tell what that
 * means, so the request must be rolled back, and run again without the cache.
 */
export class CachedPlanFailure extends Error {}

interface CacheEntry {
  /** This is undefined for a shape that cannot have a plan. */
  readonly plan: WritePlan | undefined;
  skips: number;
}

export class WritePlanCache implements CacheStats {
  hits = 0;
  misses = 0;
  readonly #entries = new LRUCache<string, CacheEntry>({
    max: 1_000,
    maxSize: 500_000,
    sizeCalculation: (_, shape) => shape.length,
  });
  /** A plan depends on what the role may do, and each role has its own traits. */
  readonly #traitIds = new WeakMap<TableTraits, number>();
  #lastTraitId = 0;

  get size(): number {
    return this.#entries.size;
  }

  /** Does what `runMutation` does. It is only for a client's mutation in a request that can be run again. */
  run<T>(scope: WriteScope, role: MutationRole, args: InputObject, result: WriteRequest<T>["result"]): Promise<T> {
    const values: unknown[] = [];
    const mayHavePlan = role.action === "create" || (role.action === "update" && !role.many);
    const shape = mayHavePlan ? shapeOf(args, values) : undefined;
    if (shape === undefined) return runMutation(scope, role, args, result);
    const traits = getOrCreate(this.#traitIds, scope.writer.traits, () => ++this.#lastTraitId);

    const needsKeys = !role.many || result([]).needsKeys;
    const viewer = scope.access.restricted ? JSON.stringify(scope.viewer?.roles ?? null) : "";
    const key = `${role.action} ${role.entity.name} ${String(needsKeys)} ${traits} ${viewer} ${shape}`;
    const run = (entry: CacheEntry): Promise<T> => {
      const texts = entry.skips-- > 0 ? undefined : bindSlots(scope, entry.plan, values);
      if (!entry.plan || !texts) return runMutation(scope, role, args, result);
      return runPlan(scope, entry, entry.plan, texts, result([...entry.plan.roots.keys()]));
    };
    const known = this.#entries.get(key);
    if (known?.plan) this.hits++;
    else this.misses++;
    if (known) return run(known);
    const fill = (placeholder: () => object) => withPlaceholders(args, placeholder);
    return recordPlan(scope, role, needsKeys, fill).then((plan) => {
      const entry = { plan, skips: 0 };
      this.#entries.set(key, entry);
      return run(entry);
    });
  }
}

/** GraphQL's input objects have no prototype, unlike the objects that scalars parse to. */
function isInputObject(value: unknown): value is InputObject {
  return typeof value === "object" && value !== null && Object.getPrototypeOf(value) === null;
}

function isInputList(value: unknown): value is readonly unknown[] {
  return Array.isArray(value) && (value.length === 0 || isInputObject(value[0]));
}

/** Describes all of the input but its values, which it adds to `values`. It gives undefined for a large input. */
function shapeOf(input: InputObject | readonly unknown[], values: unknown[]): string | undefined {
  const isList = Array.isArray(input);
  if (isList && input.length > MAX_VALUES) return undefined;
  let shape = isList ? "[" : "{";
  for (const name of Object.keys(input)) {
    const item = (input as InputObject)[name];
    let part: string | undefined = "";
    if (item === null || item === undefined) part = String(item);
    else if (isInputList(item) || isInputObject(item)) part = shapeOf(item, values);
    else values.push(item);
    if (part === undefined || values.length > MAX_VALUES || shape.length > 50 * MAX_VALUES) return undefined;
    shape += `${isList ? "" : name}:${part},`;
  }
  return `${shape})`;
}

/** Visits the values in the same order as `shapeOf`. */
function withPlaceholders(input: InputObject, placeholder: () => object): InputObject {
  const replace = (item: unknown): unknown => {
    if (item === null || item === undefined) return item;
    if (isInputList(item)) return item.map(replace);
    return isInputObject(item) ? withPlaceholders(item, placeholder) : placeholder();
  };
  return Object.fromEntries(Object.entries(input).map(([name, item]) => [name, replace(item)]));
}

/** Gives the text of each slot, or undefined if the plan does not fit this request. */
function bindSlots(scope: WriteScope, plan: WritePlan | undefined, values: unknown[]): Map<Cell, Text> | undefined {
  if (!plan?.assumptions.every((holds) => holds(scope.access))) return undefined;
  const texts = new Map<Cell, Text>();
  try {
    for (const [cell, slot] of plan.slots) {
      const text = slot(scope, values);
      if (text === undefined || text === null) return undefined;
      texts.set(cell, text);
    }
  } catch {
    // The full write path reports a bad value with its place in the input.
    return undefined;
  }
  return texts;
}

async function runPlan<T>(
  scope: WriteScope,
  entry: CacheEntry,
  { statements, roots, rowCount }: WritePlan,
  texts: ReadonlyMap<Cell, Text>,
  reader: ResultReader<T>,
): Promise<T> {
  const bindCell = (cell: Cell): Cell => texts.get(cell) ?? cell;
  const bind = (columns: readonly ColumnValues[]) =>
    columns.map(({ field, cells }) => ({ field, cells: cells.map(bindCell) }));
  const onRefusal = (): Error => {
    entry.skips = SKIPS_AFTER_FAILURE;
    return new CachedPlanFailure();
  };
  const commands = statements.map((statement): Command => {
    const plan = { ...statement };
    if (plan.kind !== "insert") plan.keys = bind(plan.keys);
    if (plan.kind !== "test") plan.columns = bind(plan.columns);
    return {
      plan,
      onRefusal,
      onResult({ count }) {
        if (count !== expectedCount(plan)) throw onRefusal();
      },
    };
  });
  const reads = reader.commands?.((row, field) => {
    const cell = roots.get(row)?.[primaryFields(row.entity).indexOf(field)];
    return bindCell(defined(cell, "a key of a returned row"));
  });
  scope.spend("writeRows", rowCount);
  await scope.writer.run(reads ? commands.concat(reads) : commands);
  scope.wrote();
  return reader.finish();
}
