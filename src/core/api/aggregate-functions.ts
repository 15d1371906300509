import type { Entity, Field, ValueType } from "../model/model";
import type { ScalarName } from "../scalars/names";
import type { DerivedSpec, ValueForms } from "../values/form";
import { familyOf, sortableFields } from "./members";

/** The aggregate functions that return one value per field. `count` and `list` are handled separately. */
const AGGREGATE_FUNCTIONS = ["sum", "avg", "min", "max", "countDistinct"] as const;
export type AggregateFunction = (typeof AGGREGATE_FUNCTIONS)[number];

/** Describes a value of a built-in scalar in its default column type, such as the result of `count`. */
export function plainSpec(base: ScalarName, subject: string): DerivedSpec {
  return specOf({ kind: "scalar", base }, base, subject);
}

function specOf(type: ValueType, base: ScalarName, subject: string): DerivedSpec {
  const format = { defaultOf: base };
  return { type, format, subject, list: false, nullableItems: false, trim: false, encrypted: false };
}

/** Describes the function's result for the field. Returns undefined if the function does not apply to it. */
export function aggregateResult(forms: ValueForms, fn: AggregateFunction, field: Field): DerivedSpec | undefined {
  const subject = `${fn} of ${field.entity.name}.${field.name}`;
  const family = familyOf(field);
  if (fn === "countDistinct") return plainSpec("Int", subject);
  if (fn === "min" || fn === "max") {
    return family === "boolean" || family === "bytes" ? undefined : { ...field, subject };
  }
  const base = numericResult(fn, field);
  if (!base) return undefined;
  return fn === "sum" && forms.hasCodec(field.type) ? specOf(field.type, base, subject) : plainSpec(base, subject);
}

function numericResult(fn: "sum" | "avg", { type }: Field): ScalarName | undefined {
  const base = type.kind === "scalar" ? type.base : type.enum.storage.as === "INT" ? "Int" : undefined;
  if (base === "Int") return fn === "sum" ? "BigInt" : "Decimal";
  if (base === "BigInt" || base === "Decimal") return "Decimal";
  return base === "Float" || base === "Duration" ? base : undefined;
}

interface ApplicableAggregate {
  readonly fn: AggregateFunction;
  readonly results: readonly { readonly field: Field; readonly spec: DerivedSpec }[];
}

/** Returns each function that applies to some field of the entity, with those fields. */
export function applicableAggregates(forms: ValueForms, entity: Entity): ApplicableAggregate[] {
  const fields = sortableFields(entity);
  return AGGREGATE_FUNCTIONS.map((fn) => ({
    fn,
    results: fields.flatMap((field) => {
      const spec = aggregateResult(forms, fn, field);
      return spec ? [{ field, spec }] : [];
    }),
  })).filter(({ results }) => results.length > 0);
}
