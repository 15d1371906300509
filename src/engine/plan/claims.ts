import { EspalierError } from "../../core/common/errors";
import { isJsonObject } from "../../core/common/json";
import type { Field } from "../../core/model/model";
import type { ValueForm } from "../../core/values/form";

export type Claims = Readonly<Record<string, unknown>>;

/** The name of the claim in a field's `@default(claim:)`, if it has one. */
export function claimOf(field: Field): string | undefined {
  return field.default?.kind === "claim" ? field.default.claim : undefined;
}

/** Finds a claim by its name, or else by a path such as `app_metadata.tenant`. Undefined if it is missing or null. */
export function claimIn(claims: Claims, name: string | undefined): unknown {
  if (name === undefined) return undefined;
  if (Object.hasOwn(claims, name)) return claims[name] ?? undefined;
  // A name such as https://example.com/claims can contain dots, so the longest name is tried first.
  for (let dot = name.lastIndexOf("."); dot > 0; dot = name.lastIndexOf(".", dot - 1)) {
    const outer = name.slice(0, dot);
    if (!Object.hasOwn(claims, outer)) continue;
    const inner = claims[outer];
    return isJsonObject(inner) ? claimIn(inner, name.slice(dot + 1)) : undefined;
  }
  return undefined;
}

/** Parses a claim as a field's value. Integers and their digits are interchangeable, since `sub` is always a string. */
export function parseClaim(form: ValueForm, claim: unknown): unknown {
  try {
    return form.parse(claim);
  } catch (error) {
    const converted = typeof claim === "string" ? Number(claim) : String(claim);
    const isInteger = Number.isSafeInteger(Number(claim)) && String(converted) === String(claim);
    if (!(error instanceof EspalierError) || !isInteger || typeof claim === "object") throw error;
    return form.parse(converted);
  }
}
