import { defined } from "../common/errors";
import type { Field, Literal, ValueType } from "../model/model";
import { conversionsOf } from "./conversions";
import type { ValueForm } from "./form";
import { specOf } from "./forms";
import { placeOf } from "./place";

/** A value as the model's author wrote it, as a property value. */
export function literalValue(form: ValueForm, _type: ValueType, literal: Literal): unknown {
  return literal === null || literal === undefined ? null : form.parse(literal);
}

/** The text of a `@default(value:)`. That is a value of the base scalar, so a migration needs no codec or key. */
export function defaultText(field: Field): string {
  const value = defined(field.default?.kind === "value" ? field.default.value : undefined, "a default value");
  const spec = specOf(field);
  const conversions = conversionsOf(spec, placeOf(spec).storage);
  return conversions.toText(conversions.parse(value));
}
