import { memberNamed } from "../api/members";
import { hasOwnRules, sharersOf, sourcesOf } from "../api/rule-sources";
import { EspalierError } from "../common/errors";
import type { Viewer } from "../common/viewer";
import { variantsOf } from "../model/inheritance";
import type { Action, AllowRule, Entity, Member, Model } from "../model/model";
import type { ValueForms } from "../values/form";
import type { Access, UpdateRule } from "./access";
import { ALWAYS, allOf, and, anyOf, type Condition } from "./condition";
import { isVariant, unlessRefused } from "./expressions";
import type { Inputs } from "./inputs";
import { planRule } from "./rule-filter";

const VERBS: Record<Action, string> = { READ: "read", CREATE: "create", UPDATE: "update", DELETE: "delete" };

/** The model's rules for one viewer. Whatever no rule allows is denied. */
export class Rules implements Access {
  readonly restricted = true;
  readonly #answers = new Map<Entity | Member, Partial<Record<Action, Condition>>>();

  constructor(
    private readonly model: Model,
    private readonly forms: ValueForms,
    private readonly viewer: Viewer | null,
    private readonly inputs: Inputs,
  ) {}

  rows(entity: Entity, action: Action): Condition {
    if (entity.internal) return ALWAYS;
    return this.#once(entity, action, () => {
      const subject = `${VERBS[action]} ${entity.name}`;
      const differs = (variant: Entity) =>
        variant.allow.length !== entity.allow.length || variant.require.length !== entity.require.length;
      if (variantsOf(entity).some(differs)) return this.#byVariant(entity, subject, (one) => this.rows(one, action));
      const required = entity.require.map(({ where }) => this.#plan(entity, where));
      return and(...required, this.#allowed([...entity.allow, ...this.model.allow], action, subject, entity));
    });
  }

  member(member: Member, action: Action): Condition {
    return this.#once(member, action, () => {
      const { entity } = member;
      const subject = `${VERBS[action]} ${entity.name}.${member.name}`;
      const copyIn = (variant: Entity) => memberNamed(variant, member.name) ?? member;
      if (variantsOf(entity).length > 0 && hasOwnRules(member)) {
        return this.#byVariant(entity, subject, (variant) => this.member(copyIn(variant), action));
      }
      const own = (ruled: Member) =>
        ruled.allow.length === 0
          ? ALWAYS
          : this.#allowed([...ruled.allow, ...this.model.allow], action, subject, entity);

      return allOf([
        ...[member, ...sharersOf(member)].map(own),
        ...sourcesOf(member).map((field) => this.member(field, action)),
      ]);
    });
  }

  updateRules(subject: Entity | Member): readonly UpdateRule[] {
    const allowed = "kind" in subject ? this.member(subject, "UPDATE") : this.rows(subject, "UPDATE");
    return [{ before: allowed, after: allowed }];
  }

  custom(subject: string, rules: readonly AllowRule[], entity?: Entity): Condition {
    return this.#allowed(entity ? [...rules, ...this.model.allow] : rules, "READ", `use ${subject}`, entity);
  }

  #allowed(rules: readonly AllowRule[], action: Action, subject: string, entity: Entity | undefined): Condition {
    const mine = rules.filter((rule) => rule.to.includes(action) && this.#isMine(rule));
    if (mine.length === 0) throw this.#refusal(subject);
    return anyOf(mine.map(({ where }) => (entity ? this.#plan(entity, where) : ALWAYS)));
  }

  #isMine(rule: AllowRule): boolean {
    if (rule.public) return true;
    const { viewer } = this;
    return viewer !== null && (rule.roles?.some((role) => viewer.roles.includes(role)) ?? true);
  }

  /** The base of variants is ruled by what each variant says of its own rows. */
  #byVariant(base: Entity, subject: string, ask: (variant: Entity) => Condition): Condition {
    const answers = variantsOf(base).map((variant) => ({ variant, allowed: unlessRefused(() => ask(variant)) }));
    if (answers.every(({ allowed }) => allowed === undefined)) throw this.#refusal(subject);
    if (answers.every(({ allowed }) => allowed === ALWAYS)) return ALWAYS;
    return anyOf(
      answers.flatMap(({ variant, allowed }) => (allowed ? and(isVariant(this.forms, variant), allowed) : [])),
    );
  }

  #plan(entity: Entity, where: unknown): Condition {
    return planRule(this.forms, this.inputs, entity, where);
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
