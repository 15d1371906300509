import { LRUCache } from "lru-cache";
import type { Limits } from "../../core/common/limits";
import { once } from "../../core/common/once";
import type { Viewer } from "../../core/common/viewer";
import type { Entity, Member, Model } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import type { Access } from "./access";
import { type Bindings, Inputs } from "./inputs";
import { Rules } from "./rules";

/** An answer of `Rules`, with a slot for each claim. */
interface Answer {
  readonly value: unknown;
  readonly serves: (bindings: Bindings) => boolean;
}

type Answers = Map<Entity | Member, Map<string, Answer[]>>;

/** Answers to one question differ in which claims the token has. */
const MAX_ANSWERS = 8;

/** Keeps the conditions of the rules for each set of roles, so that the statements made of them can be kept too. */
export class RuleCache {
  readonly #byRoles = new LRUCache<string, Answers>({ max: 200 });

  constructor(
    private readonly model: Model,
    private readonly forms: ValueForms,
    private readonly limits: Limits,
  ) {}

  /** The rules for one viewer. Their conditions must be bound to that viewer's claims. */
  accessFor(viewer: Viewer | null): Omit<Access, "custom"> {
    const bindings = [viewer?.claims ?? {}];
    const roles = JSON.stringify(viewer?.roles ?? null);
    const kept: Answers = this.#byRoles.get(roles) ?? new Map<Entity | Member, Map<string, Answer[]>>();
    this.#byRoles.set(roles, kept);
    const served = new Set<Answer>();
    const ask = <T>(subject: Entity | Member, question: string, answer: (rules: Rules) => T): T => {
      const answers = once(
        once(kept, subject, () => new Map()),
        question,
        () => [],
      );
      let found = answers.find((one) => served.has(one)) ?? answers.find((one) => one.serves(bindings));
      if (!found) {
        const inputs = new Inputs(bindings, this.limits, true);
        found = { value: answer(new Rules(this.model, this.forms, viewer, inputs)), serves: inputs.finish() };
        answers.unshift(found);
        answers.splice(MAX_ANSWERS);
      }
      served.add(found);
      return found.value as T;
    };
    return {
      restricted: true,
      rows: (entity, action) => ask(entity, action, (rules) => rules.rows(entity, action)),
      member: (member, action) => ask(member, action, (rules) => rules.member(member, action)),
      updateRules: (subject) => ask(subject, "update rules", (rules) => rules.updateRules(subject)),
    };
  }
}
