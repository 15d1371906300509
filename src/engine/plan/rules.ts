// Combines a model's `@allow` and `@require` rules into conditions for one viewer.

import { memberNamed } from "../../core/api/members";
import { hasOwnRules, historyRules, membersSharingRules, ownRules, ruleSourcesOf } from "../../core/api/access-rules";
import { EspalierError } from "../../core/common/errors";
import { getOrCreate } from "../../core/common/util";
import type { Viewer } from "../../core/common/viewer";
import { variantsOf } from "../../core/model/inheritance";
import type { Action, AllowRule, Entity, Member, Model } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import type { Access, UpdateRule } from "./access";
import { allOf, ALWAYS, and, anyOf, type Condition, NEVER } from "./condition";
import { isVariant, unlessForbidden } from "./expressions";
import type { Inputs } from "./inputs";
import { Requirements } from "./requirements";
import { planRule } from "./rule-filter";

const VERBS: Record<Action, string> = {
  READ: "read",
  HISTORY: "read the history of",
  CREATE: "create",
  UPDATE: "update",
  DELETE: "delete",
};

/** Whatever no rule allows is denied. */
export class Rules implements Access {
  readonly restricted = true;
  readonly #conditions = new Map<Entity | Member, Partial<Record<Action, Condition>>>();
  readonly #updates = new Map<Entity | Member, readonly UpdateRule[]>();
  readonly #required: Requirements;

  constructor(
    private readonly model: Model,
    private readonly forms: ValueForms,
    private readonly viewer: Viewer | null,
    private readonly inputs: Inputs,
  ) {
    this.#required = new Requirements(forms, inputs, viewer?.roles ?? []);
  }

  rows(entity: Entity, action: Action): Condition {
    if (entity.internal) return ALWAYS;
    return this.#once(entity, action, () => {
      if (action === "HISTORY" && historyRules(this.model, entity).length === 0) return this.rows(entity, "READ");
      const subject = `${VERBS[action]} ${entity.name}`;
      if (variantsDiffer(entity)) return this.#byVariant(entity, subject, (variant) => this.rows(variant, action));
      const base = action === "HISTORY" ? this.rows(entity, "READ") : this.#required.of(entity);
      return and(base, this.#allowed(this.#rowRules(entity), action, subject, entity));
    });
  }

  member(member: Member, action: Action): Condition {
    return this.#once(member, action, () => {
      const { entity } = member;
      const subject = `${VERBS[action]} ${entity.name}.${member.name}`;
      if (mayDifferByVariant(member)) {
        return this.#byVariant(entity, subject, (variant) => this.member(inheritedBy(variant, member), action));
      }
      return allOf([
        ...this.#ruleLists(member).map((rules) => this.#allowed(rules, action, subject, entity)),
        ...ruleSourcesOf(member).map((field) => this.member(field, action)),
      ]);
    });
  }

  updateRules(subject: Entity | Member): readonly UpdateRule[] {
    return getOrCreate(this.#updates, subject, () =>
      "kind" in subject ? this.#memberUpdates(subject) : this.#rowUpdates(subject),
    );
  }

  custom(subject: string, rules: readonly AllowRule[], entity?: Entity): Condition {
    return this.#allowed(entity ? [...rules, ...this.model.allow] : rules, "READ", `use ${subject}`, entity);
  }

  #rowRules(entity: Entity): AllowRule[] {
    return [...ownRules(this.model, entity), ...this.model.allow];
  }

  #rowUpdates(entity: Entity): readonly UpdateRule[] {
    if (entity.internal) return [beforeAndAfter(ALWAYS)];
    const subject = `update ${entity.name}`;
    if (variantsDiffer(entity)) return this.#updatesByVariant(entity, subject, (variant) => this.updateRules(variant));
    return crossProduct([
      [beforeAndAfter(this.#required.of(entity))],
      this.#alternatives(this.#rowRules(entity), subject, entity),
    ]);
  }

  #memberUpdates(member: Member): readonly UpdateRule[] {
    const { entity } = member;
    const subject = `update ${entity.name}.${member.name}`;
    if (mayDifferByVariant(member)) {
      return this.#updatesByVariant(entity, subject, (variant) => this.updateRules(inheritedBy(variant, member)));
    }
    return crossProduct([
      ...this.#ruleLists(member).map((rules) => this.#alternatives(rules, subject, entity)),
      ...ruleSourcesOf(member).map((field) => this.updateRules(field)),
    ]);
  }

  /** The viewer needs one rule from each of these lists. */
  #ruleLists(member: Member): AllowRule[][] {
    return [member, ...membersSharingRules(member)]
      .filter(({ allow }) => allow.length > 0)
      .map(({ allow }) => [...allow, ...this.model.allow]);
  }

  #allowed(rules: readonly AllowRule[], action: Action, subject: string, entity: Entity | undefined): Condition {
    return anyOf(
      this.#applicable(rules, action, subject).map(({ where }) => (entity ? this.#plan(entity, where) : ALWAYS)),
    );
  }

  /** Among rules without `after`, one may hold before the update and another after. A rule with `after` needs both. */
  #alternatives(rules: readonly AllowRule[], subject: string, entity: Entity): UpdateRule[] {
    const applicable = this.#applicable(rules, "UPDATE", subject);
    const plain = applicable.filter(({ after }) => after === undefined);
    return [
      beforeAndAfter(anyOf(plain.map(({ where }) => this.#plan(entity, where)))),
      ...applicable
        .filter(({ after }) => after !== undefined)
        .map(({ where, after }) => ({ before: this.#plan(entity, where), after: this.#plan(entity, after) })),
    ];
  }

  #applicable(rules: readonly AllowRule[], action: Action, subject: string): AllowRule[] {
    const applicable = rules.filter((rule) => rule.to.includes(action) && this.#appliesToViewer(rule));
    if (applicable.length === 0) throw this.#forbidden(subject);
    return applicable;
  }

  #appliesToViewer(rule: AllowRule): boolean {
    if (rule.public) return true;
    const { viewer } = this;
    return viewer !== null && (rule.roles?.some((role) => viewer.roles.includes(role)) ?? true);
  }

  /** Each row of an interface follows the rules of its variant. */
  #byVariant(base: Entity, subject: string, plan: (variant: Entity) => Condition): Condition {
    return this.#perVariant(base, this.#mapVariants(base, subject, plan));
  }

  /** A row cannot change its variant, so one alternative can safely combine a rule of each variant. */
  #updatesByVariant(base: Entity, subject: string, plan: (variant: Entity) => readonly UpdateRule[]): UpdateRule[] {
    const lists = this.#mapVariants(base, subject, plan);
    return Array.from({ length: Math.max(...lists.map((list) => list?.length ?? 0)) }, (_, index) =>
      combineUpdateRules(
        lists.map((list) => list?.[index] ?? beforeAndAfter(NEVER)),
        (sides) => this.#perVariant(base, sides),
      ),
    );
  }

  /** Gives each variant's result, or undefined where no rule applies to the viewer. Throws if none has one. */
  #mapVariants<T>(base: Entity, subject: string, plan: (variant: Entity) => T): (T | undefined)[] {
    const results = variantsOf(base).map((variant) => unlessForbidden(() => plan(variant)));
    if (results.every((result) => result === undefined)) throw this.#forbidden(subject);
    return results;
  }

  /** `conditions` are in the order of the variants. */
  #perVariant(base: Entity, conditions: readonly (Condition | undefined)[]): Condition {
    if (conditions.every((condition) => condition === ALWAYS)) return ALWAYS;
    return anyOf(
      variantsOf(base).map((variant, index) => and(isVariant(this.forms, variant), conditions[index] ?? NEVER)),
    );
  }

  #plan(entity: Entity, filter: unknown): Condition {
    return this.#required.guard(planRule(this.forms, this.inputs, entity, filter));
  }

  #forbidden(subject: string): EspalierError {
    return this.viewer
      ? new EspalierError(
          "FORBIDDEN",
          `No access rule lets you ${subject}. That needs an @allow that matches your roles.`,
        )
      : new EspalierError("UNAUTHENTICATED", `Sign in to ${subject}: send a token as "Authorization: Bearer ...".`);
  }

  #once(subject: Entity | Member, action: Action, plan: () => Condition): Condition {
    const results = this.#conditions.get(subject) ?? {};
    this.#conditions.set(subject, results);
    return (results[action] ??= plan());
  }
}

/** Variants inherit all the rules of their base, so it is enough to compare the counts. */
function variantsDiffer(entity: Entity): boolean {
  return variantsOf(entity).some(
    ({ allow, require }) => allow.length !== entity.allow.length || require.length !== entity.require.length,
  );
}

function mayDifferByVariant(member: Member): boolean {
  return variantsOf(member.entity).length > 0 && hasOwnRules(member);
}

function inheritedBy(variant: Entity, member: Member): Member {
  return memberNamed(variant, member.name) ?? member;
}

function beforeAndAfter(condition: Condition): UpdateRule {
  return { before: condition, after: condition };
}

/** Combines all `before` conditions, and all `after` conditions. If each pair is one object, so is the result. */
function combineUpdateRules(rules: readonly UpdateRule[], combine: (sides: Condition[]) => Condition): UpdateRule {
  const before = combine(rules.map((rule) => rule.before));
  const isSymmetric = rules.every((rule) => rule.before === rule.after);
  return { before, after: isSymmetric ? before : combine(rules.map((rule) => rule.after)) };
}

/** Each list holds alternatives, of which an update needs one. This gives the ways to satisfy all the lists. */
function crossProduct(lists: readonly (readonly UpdateRule[])[]): readonly UpdateRule[] {
  return lists
    .map(simplified)
    .reduce(
      (ways, list) => simplified(ways.flatMap((way) => list.map((rule) => combineUpdateRules([way, rule], allOf)))),
      [beforeAndAfter(ALWAYS)],
    );
}

/** Drops the alternatives that make no difference. The result is never empty. */
function simplified(rules: readonly UpdateRule[]): readonly UpdateRule[] {
  const unconditional = rules.find(({ before, after }) => before === ALWAYS && after === ALWAYS);
  if (unconditional) return [unconditional];
  const possible = rules.filter(({ before, after }) => before !== NEVER && after !== NEVER);
  return possible.length > 0 ? possible : [beforeAndAfter(NEVER)];
}
