import { GraphQLError } from "graphql";
import { EspalierError, messageOf } from "../common/errors";
import { passedLimit } from "../sql/budget";
import { explainDatabaseError } from "../write/constraints";
import type { Call } from "./call";

const MOST_LOGGED = 10;

/** The coded error that a failure stands for, if it has one. */
export function explain(call: Call, failure: unknown): EspalierError | undefined {
  // TypeORM wraps what the driver throws.
  const cause = (failure as { driverError?: unknown } | null | undefined)?.driverError ?? failure;
  if (cause instanceof EspalierError) return cause;
  const limit = passedLimit(cause);
  return limit ? call.exceeded(limit) : explainDatabaseError(call.runtime.model, failure);
}

/** Errors as a client gets them: each with a code, and none with SQL, a stack or a hidden value. */
export function forClient(call: Call, failures: readonly unknown[]): GraphQLError[] {
  // After one failed statement all later ones fail, and say nothing new.
  const telling = failures.filter((failure) => !isAfterFailure(causeOf(failure)));
  const logged = new Set<unknown>();
  return (telling.length > 0 ? telling : failures).map((failure) => {
    const cause = causeOf(failure);
    const { nodes, path }: Partial<GraphQLError> = failure instanceof GraphQLError ? failure : {};
    const known = explain(call, cause) ?? (cause instanceof GraphQLError ? cause : undefined);
    // graphql-js gives no code to a null variable in a place that takes none.
    const code = known?.message.startsWith('Argument "') ? "BAD_USER_INPUT" : "INTERNAL_SERVER_ERROR";
    const extensions = { code, ...known?.extensions };
    if (extensions.code === "INTERNAL_SERVER_ERROR" && logged.size < MOST_LOGGED && !logged.has(cause)) {
      logged.add(cause);
      call.runtime.onInternalError(cause, call.caller.requestId);
    }
    const hidden = `The server failed. Its log has the cause, under the request id ${call.caller.requestId}.`;
    const message = known?.message ?? (call.runtime.exposeInternalErrors ? messageOf(cause) : hidden);
    return new GraphQLError(message, { nodes, path, extensions, originalError: cause as Error });
  });
}

function causeOf(failure: unknown): unknown {
  return failure instanceof GraphQLError && failure.originalError ? causeOf(failure.originalError) : failure;
}

function isAfterFailure(cause: unknown): boolean {
  return (cause as { code?: unknown } | null | undefined)?.code === "25P02";
}
