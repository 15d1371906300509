import type { OperationDefinitionNode } from "graphql";
import { LRUCache } from "lru-cache";
import { once } from "../../core/common/once";
import type { Bindings } from "../plan/inputs";
import type { ReadPlan } from "../plan/outputs";
import type { ResolvedField } from "../plan/planner";
import type { Compiled } from "../read/reader";

export interface CachedPlan extends Compiled {
  readonly plan: ReadPlan;
  /** Whether some of its fields need GraphQL's execution. */
  readonly executes: boolean;
  readonly resolved: readonly ResolvedField[];
  readonly serves: (bindings: Bindings) => boolean;
}

/** Plans of one key differ in what they assume, such as a `limit`. */
const PLANS_PER_KEY = 8;

type PlansByKey = Map<string, CachedPlan[]>;

export class PlanCache {
  /** A plan holds on to its document, which may be large, so it must not outlive that. */
  readonly #plans = new WeakMap<OperationDefinitionNode, PlansByKey>();
  /** Bounds the plans of all operations together. */
  readonly #recent = new LRUCache<string, WeakRef<PlansByKey>>({
    max: 2_000,
    maxSize: 2_000_000,
    dispose: (plans, key) => plans.deref()?.delete(key),
  });
  readonly #ids = new WeakMap<object, number>();
  #lastId = 0;

  /** A number for a node of a document, to make keys of. */
  idOf(node: object): number {
    const id = this.#ids.get(node) ?? ++this.#lastId;
    this.#ids.set(node, id);
    return id;
  }

  find(operation: OperationDefinitionNode, key: string, bindings: Bindings): CachedPlan | undefined {
    if (!this.#recent.get(key)) return undefined;
    return this.#plans
      .get(operation)
      ?.get(key)
      ?.find(({ serves }) => serves(bindings));
  }

  add(operation: OperationDefinitionNode, key: string, plan: CachedPlan): void {
    const plans = once(this.#plans, operation, () => new Map());
    const kept = [plan, ...(plans.get(key) ?? []).slice(0, PLANS_PER_KEY - 1)];
    this.#recent.set(key, new WeakRef(plans), { size: kept.reduce((sum, { size }) => sum + size, key.length) });
    if (this.#recent.has(key)) plans.set(key, kept);
  }
}
