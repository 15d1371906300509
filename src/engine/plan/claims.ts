import { EspalierError } from "../../core/common/errors";
import { isJsonObject } from "../../core/common/json";
import type { Field } from "../../core/model/model";
import type { ValueForm } from "../../core/values/form";

export type Claims = Readonly<Record<string, unknown>>;

/** The name of the claim that supplies a field. */
export function claimOf(field: Field): string | undefined {
  return field.default?.kind === "claim" ? field.default.claim : undefined;
}

/** The claim of that name, or else the value at that path, such as `app_metadata.tenant`. Undefined if there is none. */
export function claimIn(claims: Claims, name: string | undefined): unknown {
  if (name === undefined) return undefined;
  if (Object.hasOwn(claims, name)) return claims[name] ?? undefined;
  // Names such as https://example.com/claims hold dots too, so the longest name comes first.
  for (let dot = name.lastIndexOf("."); dot > 0; dot = name.lastIndexOf(".", dot - 1)) {
    const outer = name.slice(0, dot);
    if (!Object.hasOwn(claims, outer)) continue;
    const inner = claims[outer];
    return isJsonObject(inner) ? claimIn(inner, name.slice(dot + 1)) : undefined;
  }
  return undefined;
}

/** A claim's property value. A token's `sub` is text even where keys are integers, so either serves for the other. */
export function parseClaim(form: ValueForm, claim: unknown): unknown {
  try {
    return form.parse(claim);
  } catch (error) {
    const twin = typeof claim === "string" ? Number(claim) : String(claim);
    const isInteger = Number.isSafeInteger(Number(claim)) && String(twin) === String(claim);
    if (!(error instanceof EspalierError) || !isInteger || typeof claim === "object") throw error;
    return form.parse(twin);
  }
}
