// Runs one request on behalf of a subscription, be it a live query or one that the user wrote.

import { randomUUID } from "node:crypto";
import { EspalierError } from "../../core/common/errors";
import { errorTypeOf, inTrace, startTrace } from "../../core/common/tracing";
import type { Engine, OperationRequest, OperationResult } from "../request/engine";

/** Each such request has an id and a trace of its own. */
export async function runForSubscription(
  engine: Engine,
  request: Omit<OperationRequest, "requestId" | "primary">,
): Promise<OperationResult> {
  const requestId = randomUUID();
  const trace = startTrace(requestId);
  // A replica may not have the change yet, and the engine adds its own members to the context.
  const given = { ...request, context: { ...request.context }, requestId, primary: true };
  const outcome = await inTrace(trace, () => engine.run(given));
  const errors = outcome.kind === "executed" ? outcome.result.errors : undefined;
  trace?.end(errors && errorTypeOf(errors[0]));
  return outcome;
}

/** The reason with which a request is cancelled when its last subscriber leaves. */
export function subscriptionEnded(): EspalierError {
  return new EspalierError("ABORTED", "The subscription has ended.");
}
