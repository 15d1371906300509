// Turns what a request throws into the errors that its client gets.

import { GraphQLError } from "graphql";
import { EspalierError, messageOf } from "../../core/common/errors";
import { limitExceeded } from "../../core/common/limits";
import { CancelledWrite } from "../write/apply/errors";
import { isArgumentError, SILENT_ERROR } from "./execution";
import { signInError } from "./identity";
import type { RequestState } from "./request-state";
import { MAX_ERRORS } from "./response-limits";

const MAX_LOGGED = 10;
const MAX_PATH_CHARACTERS = 1_000_000;

/** The error with a code that corresponds to a failure. Undefined for an unexpected one. */
export function toCodedError(request: RequestState, failure: unknown): EspalierError | undefined {
  const { model, store } = request.runtime;
  const coded = classified(request, failure);
  if (!model.rowSecurity && !model.database?.showRaise) return coded;

  const origin = store.originOf(failure);
  const isDenied = origin.isDenied || coded?.cause instanceof CancelledWrite;
  const error = isDenied ? denial(request, coded, failure) : coded;
  const message = (model.database?.showRaise ? origin.raised : undefined) ?? error?.message;
  if (message === undefined) return undefined;
  const details = { inputPath: coded?.extensions.inputPath, cause: coded?.cause ?? failure };
  return error === coded && message === coded?.message
    ? coded
    : new EspalierError(error?.code ?? "BAD_USER_INPUT", message, details);
}

/** The error for a missing privilege or a failed policy. */
function denial(request: RequestState, coded: EspalierError | undefined, cause: unknown): EspalierError | undefined {
  if (!request.runtime.model.rowSecurity || !request.restricted) return coded;
  if (!request.caller.viewer) return signInError(cause);
  const message = "The database does not let your role do this. It needs a grant, or a policy that allows it.";
  return coded?.code === "FORBIDDEN" ? coded : new EspalierError("FORBIDDEN", message, { cause });
}

function classified(request: RequestState, failure: unknown): EspalierError | undefined {
  // TypeORM wraps what the driver throws.
  const cause = (failure as { driverError?: unknown } | null | undefined)?.driverError ?? failure;
  if (cause instanceof EspalierError) return cause;
  const known = request.runtime.store.classify(failure);
  if (known?.kind === "limit") return request.exceeded(known.limit);
  if (known?.kind === "walkLimit") {
    const hint = "Give descendants a maxDepth, or ask for one node at a time.";
    return limitExceeded(request.limits, "rows", "The tree walks visit too many nodes", hint);
  }
  return known?.kind === "refused" ? known.error : undefined;
}

/** Gives each error a code, and keeps SQL, stack traces and hidden values out of it. */
export function clientErrors(request: RequestState, failures: readonly unknown[]): GraphQLError[] {
  // Once a statement has failed, the later ones of its transaction may fail only for that reason.
  const causes = failures.filter(
    (failure) => request.runtime.store.classify(causeOf(failure))?.kind !== "afterFailure",
  );
  const listed = truncate(causes.length > 0 ? causes : failures);
  const logged = new Set<unknown>();
  return listed.map((failure) => {
    const cause = causeOf(failure);
    const { nodes, path }: Partial<GraphQLError> = failure instanceof GraphQLError ? failure : {};
    const known = toCodedError(request, cause) ?? (cause instanceof GraphQLError ? cause : undefined);
    const code = isArgumentError(known) ? "BAD_USER_INPUT" : "INTERNAL_SERVER_ERROR";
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

/**
 * Keeps as many failures as a response may list, and adds an error if there were more. The paths are limited too, since
 * aliases can be long.
 */
function truncate(failures: readonly unknown[]): unknown[] {
  const listed: unknown[] = [];
  let characters = 0;
  for (const failure of failures) {
    if (listed.length === MAX_ERRORS || characters > MAX_PATH_CHARACTERS) break;
    if (failure === SILENT_ERROR) continue;
    listed.push(failure);
    if (failure instanceof GraphQLError) characters += failure.path?.join().length ?? 0;
  }
  if (listed.length === failures.length) return listed;
  const message = `More fields failed, and are null. Only the first ${listed.length} errors are listed.`;
  return [...listed, new EspalierError("LIMIT_EXCEEDED", message)];
}

export function causeOf(failure: unknown): unknown {
  return failure instanceof GraphQLError && failure.originalError ? causeOf(failure.originalError) : failure;
}
