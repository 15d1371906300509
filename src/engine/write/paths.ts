import { badInput, EspalierError, type ErrorCode, type InputPath } from "../../core/common/errors";

/** A path into the input, as a linked list so that siblings share their prefix. The empty path is undefined. */
export type Path = { readonly parent: Path; readonly step: string | number } | undefined;

export function childPath(parent: Path, step: string | number): Path {
  return { parent, step };
}

export function pathOf(path: Path): InputPath | undefined {
  const steps: (string | number)[] = [];
  for (let at = path; at; at = at.parent) steps.push(at.step);
  return path && steps.reverse();
}

/** Formats a path for a message: `input.lines[1].quantity`. */
export function formatPath(path: Path): string {
  const steps = pathOf(path) ?? [];
  return steps
    .map((step, index) => (typeof step === "number" ? `[${step}]` : index === 0 ? step : `.${step}`))
    .join("");
}

export function errorAt(path: Path, code: ErrorCode, message: string): EspalierError {
  return new EspalierError(code, message, { inputPath: pathOf(path) });
}

export function badInputAt(path: Path, message: string): EspalierError {
  return badInput(message, pathOf(path));
}

/** Adds `path` to an `EspalierError` that has no `inputPath` yet. */
export function withPath(error: unknown, path: Path): unknown {
  if (!(error instanceof EspalierError) || error.extensions.inputPath) return error;
  return new EspalierError(error.code, error.message, { inputPath: pathOf(path), cause: error.cause });
}
