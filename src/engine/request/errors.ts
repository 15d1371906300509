import { GraphQLError } from "graphql";
import { EspalierError, messageOf } from "../../core/common/errors";
import { limitExceeded } from "../../core/common/limits";
import type { RequestState } from "./request-state";
import { MAX_ERRORS, UNTOLD } from "./response-limits";

const MAX_LOGGED = 10;
const MAX_PATH_CHARACTERS = 1_000_000;

/** The coded error that a failure stands for, if it has one. */
export function explain(request: RequestState, failure: unknown): EspalierError | undefined {
  // TypeORM wraps what the driver throws.
  const cause = (failure as { driverError?: unknown } | null | undefined)?.driverError ?? failure;
  if (cause instanceof EspalierError) return cause;
  const known = request.runtime.store.classify(failure);
  if (known?.kind === "limit") return request.exceeded(known.limit);
  if (known?.kind === "walkLimit") {
    const hint = "Give descendants a maxDepth, or ask for one node at a time.";
    return limitExceeded(request.limits, "rows", "The walks through the tree pass too many nodes", hint);
  }
  return known?.kind === "refused" ? known.error : undefined;
}

/** Errors as a client gets them: each with a code, and none with SQL, a stack or a hidden value. */
export function clientErrors(request: RequestState, failures: readonly unknown[]): GraphQLError[] {
  // After one failed statement all later ones fail, and say nothing new.
  const telling = failures.filter(
    (failure) => request.runtime.store.classify(causeOf(failure))?.kind !== "afterFailure",
  );
  const told = firstOf(telling.length > 0 ? telling : failures);
  const logged = new Set<unknown>();
  return told.map((failure) => {
    const cause = causeOf(failure);
    const { nodes, path }: Partial<GraphQLError> = failure instanceof GraphQLError ? failure : {};
    const known = explain(request, cause) ?? (cause instanceof GraphQLError ? cause : undefined);
    // graphql-js gives no code to a null variable in a place that takes none.
    const code = known?.message.startsWith('Argument "') ? "BAD_USER_INPUT" : "INTERNAL_SERVER_ERROR";
    const extensions = { code, ...known?.extensions };
    if (extensions.code === "INTERNAL_SERVER_ERROR" && logged.size < MAX_LOGGED && !logged.has(cause)) {
      logged.add(cause);
      request.runtime.onInternalError(cause, request.caller.requestId);
    }
    const hidden = `The server failed. Its log has the cause, under the request id ${request.caller.requestId}.`;
    const message = known?.message ?? (request.runtime.exposeInternalErrors ? messageOf(cause) : hidden);
    return new GraphQLError(message, { nodes, path, extensions, originalError: cause as Error });
  });
}

/** As many failures as a response takes, and then word of the others. A path holds aliases, which may be long. */
function firstOf(failures: readonly unknown[]): unknown[] {
  const told: unknown[] = [];
  let characters = 0;
  for (const failure of failures) {
    if (told.length === MAX_ERRORS || characters > MAX_PATH_CHARACTERS) break;
    if (failure === UNTOLD) continue;
    told.push(failure);
    if (failure instanceof GraphQLError) characters += failure.path?.join().length ?? 0;
  }
  if (told.length === failures.length) return told;
  const message = `More fields failed, and are null. Only the first ${told.length} errors are listed.`;
  return [...told, new EspalierError("LIMIT_EXCEEDED", message)];
}

export function causeOf(failure: unknown): unknown {
  return failure instanceof GraphQLError && failure.originalError ? causeOf(failure.originalError) : failure;
}
