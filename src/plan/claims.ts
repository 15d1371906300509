import { EspalierError } from "../common/errors";
import type { Field } from "../model/model";
import type { ValueForm } from "../values/form";

export type Claims = Readonly<Record<string, unknown>>;

/** The name of the claim that supplies a field. */
export function claimOf(field: Field): string | undefined {
  return field.default?.kind === "claim" ? field.default.claim : undefined;
}

/** Undefined where the token lacks it. */
export function claimIn(claims: Claims, name: string | undefined): unknown {
  return (name !== undefined && Object.hasOwn(claims, name) ? claims[name] : undefined) ?? undefined;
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
