// core/common holds what every layer uses and what depends on no other: errors, problems in a user's project, request
// limits, lossless JSON, the viewer, and small utilities.

export type ErrorCode =
  | "BAD_USER_INPUT"
  | "NOT_FOUND"
  | "CONFLICT"
  | "IN_USE"
  | "STALE"
  | "CYCLE"
  | "RETIRED"
  | "UNAUTHENTICATED"
  | "FORBIDDEN"
  | "LIMIT_EXCEEDED"
  | "RATE_LIMITED"
  | "TIMEOUT"
  | "UNAVAILABLE"
  | "ABORTED"
  | "OUTCOME_UNKNOWN"
  | "INTERNAL_SERVER_ERROR";

/** The position of a value in a field's arguments, such as `["input", "lines", 1, "quantity"]`. */
export type InputPath = readonly (string | number)[];

/** An error whose code and message are sent to the client unchanged. */
export class EspalierError extends Error {
  override readonly name = "EspalierError";
  /** graphql-js copies this into the response. */
  readonly extensions: { readonly code: string; readonly inputPath?: InputPath };

  constructor(
    readonly code: ErrorCode | (string & {}),
    message: string,
    { inputPath, cause }: { inputPath?: InputPath; cause?: unknown } = {},
  ) {
    super(message, cause === undefined ? undefined : { cause });
    this.extensions = inputPath ? { code, inputPath } : { code };
  }
}

export function badInput(message: string, inputPath?: InputPath): EspalierError {
  return new EspalierError("BAD_USER_INPUT", message, { inputPath });
}

/** Runs `work`. If it throws an `EspalierError` without an input path, the error is rethrown with `inputPath`. */
export function atInput<T>(inputPath: InputPath, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof EspalierError) || error.extensions.inputPath) throw error;
    throw new EspalierError(error.code, error.message, { inputPath, cause: error.cause });
  }
}

/** A failure outside any request. Its message gives the cause and a hint, so it is printed without a stack trace. */
export class SetupError extends Error {
  override readonly name: string = "SetupError";
}

export function messageOf(error: unknown): string {
  return typeof error === "object" && error !== null && "message" in error ? String(error.message) : String(error);
}

/** Asserts that a value exists, where an earlier check guarantees it and the compiler cannot tell. */
export function defined<T>(value: T | null | undefined, what: string): T {
  if (value === undefined || value === null) throw new Error(`Expected ${what}.`);
  return value;
}
