import { memberNamed } from "../../core/api/members";
import { hasOwnRules, historyRules, sharersOf, sourcesOf } from "../../core/api/rule-sources";
import { EspalierError } from "../../core/common/errors";
import { once } from "../../core/common/once";
import type { Viewer } from "../../core/common/viewer";
import { variantsOf } from "../../core/model/inheritance";
import type { Action, AllowRule, Entity, Member, Model } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import type { Access, UpdateRule } from "./access";
import { ALWAYS, allOf, and, anyOf, type Condition, NEVER } from "./condition";
import { isVariant, unlessRefused } from "./expressions";
import type { Inputs } from "./inputs";
import { Requirements } from "./requirements";
import { planRule } from "./rule-filter";
import { onBothSides, product, sideBySide } from "./update-rules";

const VERBS: Record<Action, string> = {
  READ: "read",
  HISTORY: "read the history of",
  CREATE: "create",
  UPDATE: "update",
  DELETE: "delete",
};

/** The model's rules for one viewer. Whatever no rule allows is denied. */
export class Rules implements Access {
  readonly restricted = true;
  readonly #answers = new Map<Entity | Member, Partial<Record<Action, Condition>>>();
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
      return and(base, this.#allowed([...entity.allow, ...this.model.allow], action, subject, entity));
    });
  }

  member(member: Member, action: Action): Condition {
    return this.#once(member, action, () => {
      const { entity } = member;
      const subject = `${VERBS[action]} ${entity.name}.${member.name}`;
      if (mayDifferByVariant(member)) {
        return this.#byVariant(entity, subject, (variant) => this.member(copyIn(variant, member), action));
      }
      return allOf([
        ...this.#ruleLists(member).map((rules) => this.#allowed(rules, action, subject, entity)),
        ...sourcesOf(member).map((field) => this.member(field, action)),
      ]);
    });
  }

  updateRules(subject: Entity | Member): readonly UpdateRule[] {
    return once(this.#updates, subject, () =>
      "kind" in subject ? this.#memberUpdates(subject) : this.#rowUpdates(subject),
    );
  }

  custom(subject: string, rules: readonly AllowRule[], entity?: Entity): Condition {
    return this.#allowed(entity ? [...rules, ...this.model.allow] : rules, "READ", `use ${subject}`, entity);
  }

  #rowUpdates(entity: Entity): readonly UpdateRule[] {
    if (entity.internal) return [onBothSides(ALWAYS)];
    const subject = `update ${entity.name}`;
    if (variantsDiffer(entity)) return this.#updatesByVariant(entity, subject, (variant) => this.updateRules(variant));
    return product([
      [onBothSides(this.#required.of(entity))],
      this.#alternatives([...entity.allow, ...this.model.allow], subject, entity),
    ]);
  }

  #memberUpdates(member: Member): readonly UpdateRule[] {
    const { entity } = member;
    const subject = `update ${entity.name}.${member.name}`;
    if (mayDifferByVariant(member)) {
      return this.#updatesByVariant(entity, subject, (variant) => this.updateRules(copyIn(variant, member)));
    }
    return product([
      ...this.#ruleLists(member).map((rules) => this.#alternatives(rules, subject, entity)),
      ...sourcesOf(member).map((field) => this.updateRules(field)),
    ]);
  }

  /** A member needs one rule of each list. */
  #ruleLists(member: Member): AllowRule[][] {
    return [member, ...sharersOf(member)]
      .filter(({ allow }) => allow.length > 0)
      .map(({ allow }) => [...allow, ...this.model.allow]);
  }

  #allowed(rules: readonly AllowRule[], action: Action, subject: string, entity: Entity | undefined): Condition {
    return anyOf(this.#mine(rules, action, subject).map(({ where }) => (entity ? this.#plan(entity, where) : ALWAYS)));
  }

  /** Rules without `after` may pass a row from one to another. A rule with it stands alone. */
  #alternatives(rules: readonly AllowRule[], subject: string, entity: Entity): UpdateRule[] {
    const mine = this.#mine(rules, "UPDATE", subject);
    const plain = mine.filter(({ after }) => after === undefined);
    return [
      onBothSides(anyOf(plain.map(({ where }) => this.#plan(entity, where)))),
      ...mine
        .filter(({ after }) => after !== undefined)
        .map(({ where, after }) => ({ before: this.#plan(entity, where), after: this.#plan(entity, after) })),
    ];
  }

  #mine(rules: readonly AllowRule[], action: Action, subject: string): AllowRule[] {
    const mine = rules.filter((rule) => rule.to.includes(action) && this.#isMine(rule));
    if (mine.length === 0) throw this.#refusal(subject);
    return mine;
  }

  #isMine(rule: AllowRule): boolean {
    if (rule.public) return true;
    const { viewer } = this;
    return viewer !== null && (rule.roles?.some((role) => viewer.roles.includes(role)) ?? true);
  }

  /** The base of variants is ruled by what each variant says of its own rows. */
  #byVariant(base: Entity, subject: string, ask: (variant: Entity) => Condition): Condition {
    return this.#perVariant(base, this.#askVariants(base, subject, ask));
  }

  /** A row keeps its variant, so one alternative can hold a rule of each variant without letting them chain. */
  #updatesByVariant(base: Entity, subject: string, ask: (variant: Entity) => readonly UpdateRule[]): UpdateRule[] {
    const lists = this.#askVariants(base, subject, ask);
    return Array.from({ length: Math.max(...lists.map((list) => list?.length ?? 0)) }, (_, index) =>
      sideBySide(
        lists.map((list) => list?.[index] ?? onBothSides(NEVER)),
        (sides) => this.#perVariant(base, sides),
      ),
    );
  }

  /** Each variant's answer, or undefined where it refuses. Throws if all do. */
  #askVariants<T>(base: Entity, subject: string, ask: (variant: Entity) => T): (T | undefined)[] {
    const answers = variantsOf(base).map((variant) => unlessRefused(() => ask(variant)));
    if (answers.every((answer) => answer === undefined)) throw this.#refusal(subject);
    return answers;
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

  #refusal(subject: string): EspalierError {
    return this.viewer
      ? new EspalierError(
          "FORBIDDEN",
          `No access rule lets you ${subject}. It takes an @allow that matches your roles.`,
        )
      : new EspalierError("UNAUTHENTICATED", `Sign in to ${subject}: send a token as "Authorization: Bearer ...".`);
  }

  #once(subject: Entity | Member, action: Action, answer: () => Condition): Condition {
    const answers = this.#answers.get(subject) ?? {};
    this.#answers.set(subject, answers);
    return (answers[action] ??= answer());
  }
}

/** Variants have all the rules of their base, so a difference shows in the number. */
function variantsDiffer(entity: Entity): boolean {
  return variantsOf(entity).some(
    ({ allow, require }) => allow.length !== entity.allow.length || require.length !== entity.require.length,
  );
}

function mayDifferByVariant(member: Member): boolean {
  return variantsOf(member.entity).length > 0 && hasOwnRules(member);
}

function copyIn(variant: Entity, member: Member): Member {
  return memberNamed(variant, member.name) ?? member;
}
