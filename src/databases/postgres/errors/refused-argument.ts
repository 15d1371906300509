import { DatabaseError } from "pg";
import { badInput, type EspalierError } from "../../../core/common/errors";

/** The two arguments of a read that only PostgreSQL can judge in full: a time zone, and the values in a cursor. */
export function refusedArgument(error: unknown): EspalierError | undefined {
  if (!(error instanceof DatabaseError) || !error.code?.startsWith("22")) return undefined;
  if (error.code === "22023" && error.message.startsWith("time zone")) {
    return badInput('The database does not know this time zone. Give another name for it, such as "Europe/Paris".', [
      "timeZone",
    ]);
  }
  if (!/^(unnamed )?portal .*parameter \$\d/.test(error.where ?? "")) return undefined;
  return badInput(
    "A value in a cursor or a filter is not of its column's type. Check it, or start without the cursor.",
  );
}
