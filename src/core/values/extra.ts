import { badInput, messageOf } from "../common/errors";
import { isJsonObject } from "../common/json";
import type { Field } from "../model/model";
import type { ValueForm, ValueForms } from "./form";

/** Gives what the JSON field's value holds under an `@extra` field's key, or null. */
export function extraJsonOf(container: unknown, field: Field): unknown {
  return (isJsonObject(container) && Object.hasOwn(container, field.name) ? container[field.name] : null) ?? null;
}

/** Gives an `@extra` field's property value, or null, from the value of the JSON field that holds it. */
export function readExtra(forms: ValueForms, field: Field, container: unknown): unknown {
  const json = extraJsonOf(container, field);
  return json === null ? null : forms.of(field).fromBase(json);
}

/** Copies the JSON field's value with the `@extra` field set. Null removes its key. */
export function withExtra(forms: ValueForms, field: Field, container: unknown, value: unknown): unknown {
  const clears = value === null || value === undefined;
  if (clears && extraJsonOf(container, field) === null) return container ?? null;
  const others = container ?? {};
  if (!isJsonObject(others)) {
    throw badInput(`${field.name} is kept inside a JSON value that is not an object. Make that an object first.`);
  }
  if (clears) return Object.fromEntries(Object.entries(others).filter(([key]) => key !== field.name));
  return { ...others, [field.name]: forms.of(field).toBase(value) };
}

/** Makes a write of a whole JSON field check, trim and round its `@extra` keys as their own fields would. */
export function checkingExtras(forms: ValueForms, container: Field, form: ValueForm): ValueForm {
  const extras = container.entity.fields.filter(({ source }) => source.kind === "extra" && source.in === container);
  if (extras.length === 0) return form;
  return {
    ...form,
    toText(value) {
      let json = value;
      for (const extra of extras) {
        try {
          const property = readExtra(forms, extra, value);
          if (property === null) continue;
          const written = withExtra(forms, extra, json, property);
          if (extra.trim || extra.format.round) json = written;
        } catch (error) {
          const cause = error instanceof Error && error.cause ? error.cause : error;
          throw badInput(`The key "${extra.name}" belongs to the field of that name. ${messageOf(cause)}`);
        }
      }
      return form.toText(json);
    },
  };
}
