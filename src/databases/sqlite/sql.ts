// The SQL that several parts of this dialect need. portable/sql.ts has the rest.

import type { PortableSession } from "../portable/database";
import { rowsOf } from "../portable/schema/session";
import { param, raw, sql, type Sql } from "../portable/sql";

export function quoteText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

export function literal(text: string): Sql {
  return raw(quoteText(text));
}

export async function tableExists(session: PortableSession, table: string): Promise<boolean> {
  const query = sql`SELECT 1 FROM sqlite_schema WHERE type = 'table' AND name = ${param(table)}`;
  return (await rowsOf(session, query)).length > 0;
}

/** Tells the audit triggers who writes. Its row lasts only as long as Espalier's transaction, so no other program sees it. */
export const AUDIT_CONTEXT = "espalier_audit_context";
