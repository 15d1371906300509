import { once } from "../../core/common/once";
import { variantsOf } from "../../core/model/inheritance";
import type { Entity } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import { ALWAYS, allOf, and, anyOf, type Condition } from "./condition";
import { isVariant } from "./expressions";
import { guardFailingTests, withoutFailingTests } from "./failing-tests";
import type { Inputs } from "./inputs";
import { planRule } from "./rule-filter";

/** What `@require` asks of a viewer with these roles. */
export class Requirements {
  readonly #planned = new Map<Entity, Condition>();
  readonly #guarded = new Map<Entity, Condition>();

  constructor(
    private readonly forms: ValueForms,
    private readonly inputs: Inputs,
    private readonly roles: readonly string[],
  ) {}

  /** The entity's own requirements. Their parts that cannot fail guard those that can. */
  of(entity: Entity): Condition {
    return once(this.#guarded, entity, () =>
      guardFailingTests(this.#plan(entity), (tested) =>
        this.#rowsOf(tested, (concrete) => withoutFailingTests(this.#plan(concrete))),
      ),
    );
  }

  /** The filter of an `@allow`, made so that no row outside the requirements can make it fail. */
  guard(rule: Condition): Condition {
    return guardFailingTests(rule, (tested) => this.#rowsOf(tested, (concrete) => this.of(concrete)));
  }

  #plan(entity: Entity): Condition {
    return once(this.#planned, entity, () =>
      allOf(
        entity.require
          .filter(({ except }) => !except.some((role) => this.roles.includes(role)))
          .map(({ where }) => planRule(this.forms, this.inputs, entity, where)),
      ),
    );
  }

  /** The rows of the entity's table that are its own, and meet what their variant requires. */
  #rowsOf(entity: Entity, required: (concrete: Entity) => Condition): Condition {
    const variants = variantsOf(entity);
    if (variants.every(({ require }) => require.length === entity.require.length)) {
      return and(isVariant(this.forms, entity), required(entity));
    }
    if (variants.every((variant) => required(variant) === ALWAYS)) return ALWAYS;
    return anyOf(variants.map((variant) => this.#rowsOf(variant, required)));
  }
}
