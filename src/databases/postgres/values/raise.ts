// Plain SQL cannot raise an error, so a statement that has to stop casts a message to an integer. PostgreSQL quotes
// the message in the error of that cast.

import { messageOf } from "../../../core/common/errors";
import { literal, sql, type Sql } from "../sql";

/**
 * An integer expression that fails with `message`. PostgreSQL casts a constant while it plans, even in a branch that
 * never runs, so `atRunTime` must put the message in a text expression that is not constant: a CASE, a subquery, or a
 * concatenation with a column. Where that expression gives digits or NULL instead, the cast succeeds.
 */
export function raise(message: string, atRunTime: (message: Sql) => Sql): Sql {
  return sql`(${atRunTime(literal(message))})::int`;
}

/** Whether `error` comes from a `raise` of this message. */
export function wasRaised(error: unknown, message: string): boolean {
  return messageOf(error).includes(message);
}
