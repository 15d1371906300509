// Tells whether an error came from the database's privileges or from a RAISE, also after it has been given a code.

import { DatabaseError } from "pg";
import { EspalierError } from "../../../core/common/errors";
import type { FailureOrigin } from "../../../engine/database";
import { withoutTypeormWrapper } from "../../common/failures";

export function originOf(error: unknown): FailureOrigin {
  const thrown = withoutTypeormWrapper(error);
  const cause = thrown instanceof EspalierError ? thrown.cause : thrown;
  if (!(cause instanceof DatabaseError)) return { isDenied: false };
  return { isDenied: cause.code === "42501", raised: raisedText(cause) };
}

/** DETAIL and the context are left out, since they tend to hold rows and SQL. */
export function raisedText({ routine, message, hint }: DatabaseError): string | undefined {
  return routine === "exec_stmt_raise" ? [message, hint].filter(Boolean).join(" ") : undefined;
}
