// The SQL that several parts of this dialect need. portable/sql.ts has the rest.

import { type PortableSession, type Product } from "../portable/database";
import { rowsOf } from "../portable/schema/session";
import { param, raw, sql, type Sql } from "../portable/sql";

export function quoteText(text: string): string {
  return `'${text.replace(/['\\]/g, "$&$&")}'`;
}

export function literal(text: string): Sql {
  return raw(quoteText(text));
}

export async function tableExists(session: PortableSession, table: string): Promise<boolean> {
  const query = sql`SELECT 1 FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name = ${param(table)}`;
  return (await rowsOf(session, query)).length > 0;
}

/** The assignment that lifts the server's limit on the time of a statement. */
export function noTimeLimit(product: Product): string {
  return `${product === "mariadb" ? "max_statement_time" : "max_execution_time"} = 0`;
}
