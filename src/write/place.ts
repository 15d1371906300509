import { badInput, EspalierError, type ErrorCode, type InputPath } from "../common/errors";

/** An input path that shares its beginning with its neighbours'. Undefined is the arguments themselves. */
export type Place = { readonly parent: Place; readonly step: string | number } | undefined;

export function inside(parent: Place, step: string | number): Place {
  return { parent, step };
}

export function pathOf(place: Place): InputPath | undefined {
  const steps: (string | number)[] = [];
  for (let at = place; at; at = at.parent) steps.push(at.step);
  return place && steps.reverse();
}

/** As a message spells it: `input.lines[1].quantity`. */
export function spell(place: Place): string {
  const steps = pathOf(place) ?? [];
  return steps
    .map((step, index) => (typeof step === "number" ? `[${step}]` : index === 0 ? step : `.${step}`))
    .join("");
}

export function errorAt(place: Place, code: ErrorCode, message: string): EspalierError {
  return new EspalierError(code, message, { inputPath: pathOf(place) });
}

export function badInputAt(place: Place, message: string): EspalierError {
  return badInput(message, pathOf(place));
}

/** `error`, pointed at `place` if it is coded and points nowhere yet. */
export function placed(error: unknown, place: Place): unknown {
  if (!(error instanceof EspalierError) || error.extensions.inputPath) return error;
  return new EspalierError(error.code, error.message, { inputPath: pathOf(place), cause: error.cause });
}
