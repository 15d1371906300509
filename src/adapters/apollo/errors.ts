import { GraphQLError } from "graphql";
import { EspalierError } from "../../core/common/errors";

const STATUS_BY_CODE: Partial<Record<string, number>> = {
  UNAUTHENTICATED: 401,
  FORBIDDEN: 403,
  RATE_LIMITED: 429,
  INTERNAL_SERVER_ERROR: 500,
  UNAVAILABLE: 503,
  TIMEOUT: 504,
};

export function statusOf({ code }: EspalierError): number {
  return STATUS_BY_CODE[code] ?? 400;
}

/** An error that rejects a request before it is executed. Apollo reads the HTTP status from its extensions. */
export function requestError(status: number, code: string, message: string, originalError?: Error): GraphQLError {
  return new GraphQLError(message, { originalError, extensions: { code, http: { status } } });
}

export function isForClient(error: unknown): error is EspalierError | GraphQLError {
  return error instanceof EspalierError || error instanceof GraphQLError;
}

/** Any error but an `EspalierError` or a `GraphQLError` is masked, since its message may reveal internal details. */
export function toRequestError(error: unknown): GraphQLError {
  if (error instanceof GraphQLError) return error;
  if (error instanceof EspalierError) return requestError(statusOf(error), error.code, error.message, error);
  const message = "The server failed. Its log has the cause, under this request's id.";
  return requestError(500, "INTERNAL_SERVER_ERROR", message);
}
