import { defined } from "../common/errors";
import type { Field, Literal, ValueType } from "../model/model";
import { itemConversions, listConversions } from "./conversions";
import { createCipher } from "./encryption";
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
  const item = itemConversions({ ...spec, encrypted: false }, placeOf(spec).storage, undefined, createCipher([]));
  const conversions = field.list ? listConversions(spec, item) : item;
  return conversions.toText(conversions.parse(value));
}
