import { GraphQLError } from "graphql";
import { EspalierError } from "../../core/common/errors";

const STATUS_BY_CODE: Partial<Record<string, number>> = {
  UNAUTHENTICATED: 401,
  FORBIDDEN: 403,
  INTERNAL_SERVER_ERROR: 500,
  UNAVAILABLE: 503,
  TIMEOUT: 504,
};

/** A request that is turned away before any of it runs, with its HTTP status. */
export function refusal(status: number, code: string, message: string): GraphQLError {
  return new GraphQLError(message, { extensions: { code, http: { status } } });
}

export function isForClient(error: unknown): error is EspalierError | GraphQLError {
  return error instanceof EspalierError || error instanceof GraphQLError;
}

/** Any other error than ours and GraphQL's keeps its cause to itself. */
export function forClient(error: unknown): GraphQLError {
  if (error instanceof GraphQLError) return error;
  if (error instanceof EspalierError) return refusal(STATUS_BY_CODE[error.code] ?? 400, error.code, error.message);
  return refusal(500, "INTERNAL_SERVER_ERROR", "The server failed. Its log has the cause, under this request's id.");
}
