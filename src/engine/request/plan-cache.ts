// Caches read plans by operation, the viewer's roles and the shape of the variables.

import type { OperationDefinitionNode } from "graphql";
import { LRUCache } from "lru-cache";
import type { CacheStats } from "../../core/common/cache-stats";
import { getOrCreate } from "../../core/common/util";
import type { Bindings } from "../plan/inputs";
import type { ReadPlan } from "../plan/outputs";
import type { ResolverField } from "../plan/planner";
import type { CompiledRead } from "../read/reader";

export interface CachedPlan extends CompiledRead {
  readonly plan: ReadPlan;
  /** Whether some of its fields need graphql-js's execution, so that the response cannot be raw. */
  readonly needsExecution: boolean;
  /** The fields that read/fill-in.ts can fill into a raw response. */
  readonly resolverFields: readonly ResolverField[];
  /** Whether a request meets what the plan assumes of its values. */
  readonly matches: (bindings: Bindings) => boolean;
}

/** Plans with the same key differ in what they assume, such as the value of a `limit`. */
const PLANS_PER_KEY = 8;

type PlansByKey = Map<string, CachedPlan[]>;

export class PlanCache implements CacheStats {
  hits = 0;
  misses = 0;
  /** A plan refers to its document, which may be large, so the cache must not keep either alive. */
  readonly #plans = new WeakMap<OperationDefinitionNode, PlansByKey>();
  /** Bounds the plans of all operations together. */
  readonly #recent = new LRUCache<string, WeakRef<PlansByKey>>({
    max: 2_000,
    maxSize: 2_000_000,
    dispose: (plans, key) => plans.deref()?.delete(key),
  });
  readonly #ids = new WeakMap<object, number>();
  #lastId = 0;

  get size(): number {
    return this.#recent.size;
  }

  /** A unique number for a node of a document, for use in keys. */
  idOf(node: object): number {
    const id = this.#ids.get(node) ?? ++this.#lastId;
    this.#ids.set(node, id);
    return id;
  }

  find(operation: OperationDefinitionNode, key: string, bindings: Bindings): CachedPlan | undefined {
    const plans = this.#recent.get(key) && this.#plans.get(operation)?.get(key);
    const plan = plans?.find(({ matches }) => matches(bindings));
    if (plan) this.hits++;
    else this.misses++;
    return plan;
  }

  add(operation: OperationDefinitionNode, key: string, plan: CachedPlan): void {
    const plans = getOrCreate(this.#plans, operation, () => new Map());
    const kept = [plan, ...(plans.get(key) ?? []).slice(0, PLANS_PER_KEY - 1)];
    this.#recent.set(key, new WeakRef(plans), { size: kept.reduce((sum, { size }) => sum + size, key.length) });
    if (this.#recent.has(key)) plans.set(key, kept);
  }
}
