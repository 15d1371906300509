// Turns PostgreSQL's errors into failures that the engine understands.

import type { Model } from "../../../core/model/model";
import type { Failure } from "../../../engine/database";
import { codeOf, IN_FAILED_TRANSACTION, isContention } from "../connection/failures";
import { passedLimit } from "../read/budget";
import { walkedTooFar } from "../read/edges";
import { refusedArgument } from "./refused-argument";
import { explainDatabaseError } from "./violations";

export function classify(model: Model, error: unknown): Failure | undefined {
  if (isContention(error)) return { kind: "contention" };
  if (codeOf(error) === IN_FAILED_TRANSACTION) return { kind: "afterFailure" };
  // TypeORM wraps what the driver throws.
  const cause = (error as { driverError?: unknown } | null | undefined)?.driverError ?? error;
  const limit = passedLimit(cause);
  if (limit) return { kind: "limit", limit };
  if (walkedTooFar(cause)) return { kind: "walkLimit" };
  const refusal = explainDatabaseError(model, error) ?? (cause === error ? refusedArgument(cause) : undefined);
  return refusal && { kind: "refused", error: refusal };
}
