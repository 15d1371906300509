import { DatabaseError } from "pg";
import { raw, sql } from "../../common/sql";
import type { Session } from "../../database/database";
import type { QualifiedName } from "../../model/model";
import { enclosed, qualified } from "../layout/text";
import { jsonOf } from "../run/session";

/**
 * Whether two expressions over a table are the same. The catalogue spells an expression its own way, so the planner is
 * asked to spell both; that evaluates no row and works in a read-only transaction.
 */
export async function sameExpression(
  session: Session,
  table: QualifiedName,
  type: string,
  a: string,
  b: string,
): Promise<boolean> {
  if (a === b) return true;
  const pair = [a, b].map((expression) => `${enclosed(expression)}::${type}`).join(", ");
  await session.script("SAVEPOINT espalier");
  try {
    const explain = sql`EXPLAIN (VERBOSE, FORMAT JSON) SELECT ${raw(pair)} FROM ONLY ${raw(qualified(table))}`;
    const [plan] = await jsonOf<{ Plan: { Output: string[] } }[]>(session, explain);
    await session.script("RELEASE espalier");
    return new Set(plan?.Plan.Output).size === 1;
  } catch (error) {
    if (!(error instanceof DatabaseError)) throw error;
    // It names a column or a function that is not there, which is a difference.
    await session.recover();
    return false;
  }
}
