// Questions about single objects, which the catalog query cannot answer.

import { DatabaseError } from "pg";
import type { QualifiedName } from "../../../../core/model/model";
import type { BaselineObject } from "../../../../engine/migrate/schema-dialect";
import type { PostgresSession } from "../../connection/database";
import { param, raw, sql, statement } from "../../sql";
import { enclosed, qualified } from "../ddl";
import { rowsOf } from "../session";

/**
 * The catalog respells an expression, so the planner is asked to spell both. That evaluates no row, and works in a
 * read-only transaction.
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
    // A role that may not read the table cannot tell, and so reports no drift. Any other error means a missing name.
    return error.code === "42501";
  }
}

export async function objectsExist(session: PostgresSession, objects: readonly BaselineObject[]): Promise<boolean[]> {
  const wanted = JSON.stringify(objects.map((object) => ({ ...object, whole: qualified(object) })));
  const rows = await rowsOf(
    session,
    sql`SELECT CASE kind
          WHEN 'table' THEN to_regclass(whole) IS NOT NULL
          WHEN 'column' THEN EXISTS (SELECT FROM pg_attribute WHERE attrelid = to_regclass(whole) AND attname = part)
          WHEN 'function' THEN EXISTS (SELECT FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace
            WHERE (nspname, proname, oidvectortypes(proargtypes)) = (schema, name, part))
          WHEN 'label' THEN EXISTS (SELECT FROM pg_enum WHERE enumtypid = to_regtype(whole) AND enumlabel = part)
          ELSE EXISTS (SELECT FROM pg_constraint WHERE conrelid = to_regclass(whole) AND conname = part)
            OR EXISTS (SELECT FROM pg_index JOIN pg_class ON oid = indexrelid WHERE indrelid = to_regclass(whole) AND relname = part)
        END FROM json_to_recordset(${param(wanted)}::json) AS wanted(kind text, schema text, name text, whole text, part text)`,
  );
  return rows.map(([exists]) => exists === "t");
}
