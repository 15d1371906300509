import { sql, statement, type Statement } from "../common/sql";
import type { Entity } from "../model/model";
import { tableSql } from "./table";

/** Renews the planner's statistics. It waits for no lock, and only warns a role that does not own the table. */
export function analyzeStatement(entity: Entity): Statement {
  return statement(sql`ANALYZE (SKIP_LOCKED) ${tableSql(entity)}`);
}
