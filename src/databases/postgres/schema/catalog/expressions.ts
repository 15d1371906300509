import { DatabaseError } from "pg";
import { raw, sql, statement } from "../../sql";
import type { QualifiedName } from "../../../../core/model/model";
import { enclosed, qualified } from "../../../../engine/migrate/layout/text";
import type { PostgresSession } from "../../connection/database";

/**
 * Whether two expressions over a table are the same. The catalogue spells an expression its own way, so the planner is
 * asked to spell both; that evaluates no row and works in a read-only transaction.
 */
export async function sameExpression(
  session: PostgresSession,
  table: QualifiedName,
  type: string,
  a: string,
  b: string,
): Promise<boolean> {
  if (a === b) return true;
  const pair = [a, b].map((expression) => `${enclosed(expression)}::${type}`).join(", ");
  const explain = sql`EXPLAIN (VERBOSE, FORMAT JSON) SELECT ${raw(pair)} FROM ONLY ${raw(qualified(table))}`;
  try {
    const statements = [sql`SAVEPOINT espalier`, explain, sql`RELEASE espalier`].map(statement);
    const [, rows] = await session.batch(statements, { prepare: false });
    const [plan] = JSON.parse(rows?.[0]?.[0] ?? "[]") as { Plan: { Output: string[] } }[];
    return new Set(plan?.Plan.Output).size === 1;
  } catch (error) {
    if (!(error instanceof DatabaseError)) throw error;
    await session.recover();
    // Without the right to read the table, there is no telling. Any other error is of a name that is not there.
    if (error.code === "42501") return true;
    return false;
  }
}
