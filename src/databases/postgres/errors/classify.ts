// Turns PostgreSQL's errors into failures that the engine understands.

import type { Model } from "../../../core/model/model";
import type { Failure } from "../../../engine/database";
import { codeOf, withoutTypeormWrapper } from "../../common/failures";
import { IN_FAILED_TRANSACTION, isContention } from "../connection/failures";
import { exceededLimit } from "../read/budget";
import { exceededWalkLimit } from "../read/edges";
import { isAboutParameter } from "../values/rejected";
import { explainDatabaseError } from "./violations";
import { DatabaseError } from "pg";
import { badInput, type EspalierError } from "../../../core/common/errors";

export function classify(model: Model, error: unknown): Failure | undefined {
  if (isContention(error)) return { kind: "contention" };
  if (codeOf(error) === IN_FAILED_TRANSACTION) return { kind: "afterFailure" };
  const cause = withoutTypeormWrapper(error);
  const limit = exceededLimit(cause);
  if (limit) return { kind: "limit", limit };
  if (exceededWalkLimit(cause)) return { kind: "walkLimit" };
  const refusal = explainDatabaseError(model, error) ?? (cause === error ? refusedArgument(cause) : undefined);
  return refusal && { kind: "refused", error: refusal };
}

/** PostgreSQL looks a time zone up in the first of these before version 16, and in the second since. */
const TIME_ZONE_ROUTINES = /^(timestamptz_trunc_zone|DecodeTimezoneName)$/;

/** The routines that add intervals, and that cast a date to a timestamp. Their names are the same in every language. */
const OVERFLOWING_AGGREGATES = /^(finite_)?interval_pl$|^date2timestamp/;

/** What only PostgreSQL can judge of a read: a time zone, the values in a cursor, and the range of an aggregate. */
export function refusedArgument(error: unknown): EspalierError | undefined {
  if (!(error instanceof DatabaseError) || !error.code?.startsWith("22")) return undefined;
  if (error.code === "22008" && OVERFLOWING_AGGREGATES.test(error.routine ?? "")) {
    return badInput("A sum of durations, or a date to put in a bucket, is out of the database's range. Narrow where.");
  }
  if (error.code === "22023" && TIME_ZONE_ROUTINES.test(error.routine ?? "")) {
    return badInput('The database does not know this time zone. Give another name for it, such as "Europe/Paris".', [
      "timeZone",
    ]);
  }
  if (!isAboutParameter(error)) return undefined;
  return badInput(
    "A value in a cursor or a filter is not of its column's type. Check it, or start without the cursor.",
  );
}
