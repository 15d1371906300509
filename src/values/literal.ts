import { defined } from "../common/errors";
import type { Field } from "../model/model";
import { conversionsOf } from "./conversions";
import { specOf } from "./forms";
import { placeOf } from "./place";

/** The text of a `@default(value:)`. That is a value of the base scalar, so a migration needs no codec or key. */
export function defaultText(field: Field): string {
  const value = defined(field.default?.kind === "value" ? field.default.value : undefined, "a default value");
  const spec = specOf(field);
  const conversions = conversionsOf(spec, placeOf(spec).storage);
  return conversions.toText(conversions.parse(value));
}
