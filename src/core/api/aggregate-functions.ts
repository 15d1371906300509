import type { Entity, Field, ValueType } from "../model/model";
import { SCALARS } from "../scalars";
import type { ScalarName } from "../scalars/names";
import type { ValueForms, ValueSpec } from "../values/form";
import { familyOf, sortableFields } from "./members";

/** The aggregates that give one value for a field. `count` and `list` stand apart. */
const AGGREGATE_FUNCTIONS = ["sum", "avg", "min", "max", "countDistinct"] as const;
export type AggregateFunction = (typeof AGGREGATE_FUNCTIONS)[number];

export function plainSpec(base: ScalarName, subject: string): ValueSpec {
  return specOf({ kind: "scalar", base }, base, subject);
}

function specOf(type: ValueType, base: ScalarName, subject: string): ValueSpec {
  const format = { type: SCALARS[base].sqlType };
  return { type, format, subject, list: false, nullableItems: false, trim: false, encrypted: false };
}

/** What the function gives for the field, or undefined where it does not apply. */
export function aggregateResult(forms: ValueForms, fn: AggregateFunction, field: Field): ValueSpec | undefined {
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

interface Aggregable {
  readonly fn: AggregateFunction;
  readonly results: readonly { readonly field: Field; readonly spec: ValueSpec }[];
}

/** The functions that apply to some field of the entity, each with those fields. */
export function aggregables(forms: ValueForms, entity: Entity): Aggregable[] {
  const fields = sortableFields(entity);
  return AGGREGATE_FUNCTIONS.map((fn) => ({
    fn,
    results: fields.flatMap((field) => {
      const spec = aggregateResult(forms, fn, field);
      return spec ? [{ field, spec }] : [];
    }),
  })).filter(({ results }) => results.length > 0);
}
