// The errors that say nothing about a statement itself, worded alike for every database.

import { EspalierError } from "../../core/common/errors";

/** A system error's name, such as `ENOENT`, or the driver's code. */
export function codeOf(error: unknown): string {
  return typeof error === "object" && error !== null && "code" in error ? String(error.code) : "";
}

export function unavailable(cause: unknown, state = "is not available"): EspalierError {
  return new EspalierError(
    "UNAVAILABLE",
    `The database ${state}, and nothing was written. Send the request again later.`,
    { cause },
  );
}

export function outcomeUnknown(cause: unknown): EspalierError {
  const message =
    "The connection to the database broke during the commit, so either all of the request was written or none of it. " +
    "Read the data to see which before you send it again.";
  return new EspalierError("OUTCOME_UNKNOWN", message, { cause });
}

export function aborted(why: string, cause: unknown): EspalierError {
  return new EspalierError("ABORTED", `${why}, and nothing was written. Send it again.`, { cause });
}

export function timeout(why: string, cause: unknown): EspalierError {
  return new EspalierError("TIMEOUT", `${why}, and nothing was written. Ask for less, or try again later.`, { cause });
}

/** Says why no connection reached `place`, and how to fix that. It gives undefined if the network is not the cause. */
export function explainNetworkFailure(place: string, product: string, code: string): string | undefined {
  if (code === "ECONNREFUSED" || code === "ENOENT")
    return `Nothing listens at ${place}. Start ${product}, or correct the host and port in the URL.`;
  if (code === "ENOTFOUND" || code === "EAI_AGAIN")
    return `The host of ${place} was not found. Correct its name in the URL.`;
  if (/^E(TIMEDOUT|HOSTUNREACH|NETUNREACH)$/.test(code))
    return `${place} does not answer. Check the host and port in the URL, and any firewall on the way.`;
  return undefined;
}

/** TypeORM wraps what the driver throws. Any other error is returned as it is. */
export function withoutTypeormWrapper(error: unknown): unknown {
  return (error as { driverError?: unknown } | null | undefined)?.driverError ?? error;
}
