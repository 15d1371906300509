import { LRUCache } from "lru-cache";
import type { Limits } from "../../core/common/limits";
import { getOrCreate } from "../../core/common/util";
import type { Viewer } from "../../core/common/viewer";
import type { Entity, Member, Model } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import type { Access } from "./access";
import { type Bindings, Inputs } from "./inputs";
import { Rules } from "./rules";

/** A result of a method of `Rules`, whose operands are read from each request's claims. */
interface CacheEntry {
  readonly value: unknown;
  readonly matches: (bindings: Bindings) => boolean;
}

type EntriesBySubject = Map<Entity | Member, Map<string, CacheEntry[]>>;

/** One call can have several results, depending on which claims the token has. */
const MAX_ENTRIES = 8;

/** Caches the rules' conditions for each set of roles, so that the write path can cache its statements by condition. */
export class RuleCache {
  readonly #byRoles = new LRUCache<string, EntriesBySubject>({ max: 200 });

  constructor(
    private readonly model: Model,
    private readonly forms: ValueForms,
    private readonly limits: Limits,
  ) {}

  /** The rules for one viewer. Their conditions must be bound to that viewer's claims. */
  accessFor(viewer: Viewer | null): Omit<Access, "custom"> {
    const bindings = [viewer?.claims ?? {}];
    const roles = JSON.stringify(viewer?.roles ?? null);
    const bySubject: EntriesBySubject =
      this.#byRoles.get(roles) ?? new Map<Entity | Member, Map<string, CacheEntry[]>>();
    this.#byRoles.set(roles, bySubject);
    const checked = new Set<CacheEntry>();
    const cached = <T>(subject: Entity | Member, call: string, compute: (rules: Rules) => T): T => {
      const entries = getOrCreate(
        getOrCreate(bySubject, subject, () => new Map()),
        call,
        () => [],
      );
      let found = entries.find((one) => checked.has(one)) ?? entries.find((one) => one.matches(bindings));
      if (!found) {
        const inputs = new Inputs(bindings, this.limits, true);
        found = { value: compute(new Rules(this.model, this.forms, viewer, inputs)), matches: inputs.finish() };
        entries.unshift(found);
        entries.splice(MAX_ENTRIES);
      }
      checked.add(found);
      return found.value as T;
    };
    return {
      restricted: true,
      rows: (entity, action) => cached(entity, action, (rules) => rules.rows(entity, action)),
      member: (member, action) => cached(member, action, (rules) => rules.member(member, action)),
      updateRules: (subject) => cached(subject, "update rules", (rules) => rules.updateRules(subject)),
    };
  }
}
