import { DatabaseError } from "pg";
import { raw, sql } from "../../common/sql";
import type { Session } from "../../database/database";
import type { QualifiedName } from "../../model/model";
import { enclosed, qualified } from "../layout/text";
import { rowsOf } from "../run/session";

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
    const rows = await rowsOf(
      session,
      sql`EXPLAIN (VERBOSE, FORMAT JSON) SELECT ${raw(pair)} FROM ONLY ${raw(qualified(table))}`,
    );
    await session.script("RELEASE espalier");
    const [plan] = JSON.parse(rows[0]?.[0] ?? "[]") as { Plan: { Output: string[] } }[];
    return new Set(plan?.Plan.Output).size === 1;
  } catch (error) {
    if (!(error instanceof DatabaseError)) throw error;
    // It names a column or a function that is not there, which is a difference.
    await session.recover();
    return false;
  }
}
