// Explains the errors of a statement that calls a user's function. The function's own message is never passed on.

import { DatabaseError } from "pg";
import { EspalierError, type ErrorCode } from "../../../core/common/errors";
import type { Model } from "../../../core/model/model";
import { classify } from "./classify";
import { isRaised } from "./violations";

/** Gives an `EspalierError` for the failures that mean something else outside a function, and any other unchanged. */
export function explainFunctionError(model: Model, error: unknown): unknown {
  if (!(error instanceof DatabaseError)) return error;
  // A domain's constraint and a function's RAISE can have the code of a table's constraint.
  const isOwn = error.table === undefined && (isRaised(error) || error.dataType !== undefined);
  const [code, message] = (isOwn || !classify(model, error) ? explanationOf(error) : undefined) ?? [];
  return code && message ? new EspalierError(code, message, { cause: error }) : error;
}

function explanationOf(error: DatabaseError): [ErrorCode, string] | undefined {
  const { code = "" } = error;
  // Only the message tells a table's privilege from a function's, and it may be in any language.
  if (code === "42501") {
    const hint = "It needs a grant on each table, column and function that it uses, or a policy that allows it.";
    return ["FORBIDDEN", `The database does not allow this request. ${hint}`];
  }
  if (code === "25006")
    return ["INTERNAL_SERVER_ERROR", "A function tried to write during a query. Make its field a mutation."];
  if (code === "2D000") {
    const hint = "Remove its COMMIT or ROLLBACK, since it runs in the request's transaction.";
    return ["INTERNAL_SERVER_ERROR", `A procedure tried to end the transaction. ${hint}`];
  }
  if (code === "P0002") return ["NOT_FOUND", "A function in the database did not find a row that it needs."];
  if (isRaised(error))
    return ["BAD_USER_INPUT", "A function in the database refused the request. Check its arguments."];
  if (!/^2[23]/.test(code)) return undefined;
  return [
    "BAD_USER_INPUT",
    "A function in the database met a value that is invalid or out of range. Check its arguments.",
  ];
}
