import { defined } from "../../../core/common/errors";
import type { Field } from "../../../core/model/model";
import { conversionsOf } from "../../../core/values/conversions";
import { specOf } from "../../../core/values/forms";
import { valueLocationOf } from "./location";

/** The text of a `@default(value:)`. That is a value of the base scalar, so a migration needs no codec or key. */
export function defaultText(field: Field): string {
  const value = defined(field.default?.kind === "value" ? field.default.value : undefined, "a default value");
  const spec = specOf(field);
  const conversions = conversionsOf(spec, valueLocationOf(spec).storage);
  return conversions.toText(conversions.parse(value));
}
