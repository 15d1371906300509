import { type AggregateFunction, aggregateResult, plainSpec } from "../../core/api/aggregate-functions";
import { concreteEntities, familyOf } from "../../core/api/members";
import { defined, EspalierError } from "../../core/common/errors";
import type { Entity, Field } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import { ALWAYS, and, type Condition, NEVER, not, or } from "./condition";
import type { PlanContext } from "./context";
import type { AggregateExpression, FieldExpression } from "./rows";

/** A field's value whatever the rules say: for links, keys and the user's own code. */
export function plainField(forms: ValueForms, field: Field): FieldExpression {
  return { kind: "field", field, form: forms.of(field), nullable: !field.required, visible: ALWAYS, keys: [] };
}

/** A field's value as the viewer sees it. Throws when they may read it on no row. */
export function readableField(context: PlanContext, field: Field): FieldExpression {
  const plain = plainField(context.forms, field);
  const keys = restrictedKeys(context, field);
  const visible = context.access.member(field, "READ");
  return visible === ALWAYS && keys.length === 0 ? plain : { ...plain, keys, visible, nullable: true };
}

/**
 * The same for a filter or a cursor. PostgreSQL may evaluate those before the rules, so SQL that can fail is kept from
 * hidden rows.
 */
export function testedField(context: PlanContext, field: Field): FieldExpression {
  const readable = readableField(context, field);
  if (!canFail(field)) return readable;
  const visible = and(context.access.rows(field.entity, "READ"), readable.visible);
  return visible === ALWAYS ? readable : { ...readable, visible, nullable: true };
}

/** Whether the SQL that reads the field can raise an error on some row. */
export function canFail(field: Field): boolean {
  return field.source.kind !== "column" || field.transform?.read !== undefined || isJsonAsText(field);
}

function isJsonAsText(field: Field): boolean {
  return familyOf(field) === "json" && field.format.type !== "jsonb";
}

/** Tells a variant's rows from the others in its table. */
export function isVariant(forms: ValueForms, { inheritance }: Entity): Condition {
  if (inheritance?.kind !== "variant") return ALWAYS;
  const value = plainField(forms, inheritance.discriminator);
  const operand = value.form.toOperand(value.form.parse(inheritance.value));
  return { kind: "test", negated: false, value, operator: "eq", operand };
}

/** The `@extra` fields inside a JSON field that not everyone sees. Those of a variant count for its base too. */
function restrictedKeys({ access, forms }: PlanContext, container: Field): FieldExpression["keys"] {
  if (familyOf(container) !== "json") return [];
  return concreteEntities(container.entity)
    .flatMap(({ fields }) => fields)
    .filter(
      ({ source, hidden, retired, allow }) =>
        source.kind === "extra" &&
        source.in.name === container.name &&
        (hidden || retired !== undefined || allow.length > 0),
    )
    .map((extra) => {
      const readable = extra.hidden || extra.retired ? NEVER : orNever(() => access.member(extra, "READ"));
      const elsewhere = extra.entity === container.entity ? NEVER : not(isVariant(forms, extra.entity));
      return { name: extra.name, visible: or(readable, elsewhere) };
    })
    .filter(({ visible }) => visible !== ALWAYS);
}

/** The answer of a question to `Access`, or undefined where it refuses. */
export function unlessRefused<T>(ask: () => T): T | undefined {
  try {
    return ask();
  } catch (error) {
    if (error instanceof EspalierError && ["FORBIDDEN", "UNAUTHENTICATED"].includes(error.code)) return undefined;
    throw error;
  }
}

export function orNever(ask: () => Condition): Condition {
  return unlessRefused(ask) ?? NEVER;
}

export function fieldNamed(entity: Entity, name: string): Field {
  return defined(
    entity.fields.find((field) => field.name === name),
    `${entity.name}.${name}`,
  );
}

export function countOf({ forms }: PlanContext): AggregateExpression {
  return { kind: "aggregate", fn: "count", form: forms.derived(plainSpec("Int", "count")), nullable: false };
}

export function aggregateOf(context: PlanContext, fn: AggregateFunction, field: Field): AggregateExpression {
  const form = context.forms.derived(defined(aggregateResult(context.forms, fn, field), `${fn} of ${field.name}`));
  return { kind: "aggregate", fn, of: readableField(context, field), form, nullable: true };
}
