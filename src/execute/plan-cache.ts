import { LRUCache } from "lru-cache";
import type { Bindings } from "../plan/inputs";
import type { ReadPlan } from "../plan/outputs";
import type { ResolvedField } from "../plan/planner";

export interface CachedPlan {
  readonly plan: ReadPlan;
  /** Whether some of its fields need GraphQL's execution. */
  readonly executes: boolean;
  readonly resolved: readonly ResolvedField[];
  readonly serves: (bindings: Bindings) => boolean;
  /** A measure of its memory: the length of its SQL. */
  readonly size: number;
}

/** Plans of one key differ in what they assume, such as a `limit`. */
const PLANS_PER_KEY = 8;

export class PlanCache {
  readonly #plans = new LRUCache<string, CachedPlan[]>({
    max: 2_000,
    maxSize: 2_000_000,
    sizeCalculation: (plans, key) => plans.reduce((sum, { size }) => sum + size, key.length),
  });
  readonly #ids = new WeakMap<object, number>();
  #lastId = 0;

  /** A number for a node of a document, to make keys of. */
  idOf(node: object): number {
    const id = this.#ids.get(node) ?? ++this.#lastId;
    this.#ids.set(node, id);
    return id;
  }

  find(key: string, bindings: Bindings): CachedPlan | undefined {
    return this.#plans.get(key)?.find(({ serves }) => serves(bindings));
  }

  add(key: string, plan: CachedPlan): void {
    this.#plans.set(key, [plan, ...(this.#plans.get(key) ?? []).slice(0, PLANS_PER_KEY - 1)]);
  }
}
