import { param, sql } from "../../sql";
import { layoutText, parseLayout } from "../../../../engine/migrate/layout/file";
import type { Layout } from "../../../../engine/migrate/layout/layout";
import { createOwnSchema } from "./ledger";
import { isTrue, rowsOf } from "./session";
import type { PostgresSession } from "../../connection/database";

// The embedded database keeps its own copy of the layout, which changes in the same transaction as its structure.

/** Undefined for a database that has never followed a model; without `layout`, it is the one in `migrations/`. */
export async function readOwnLayout(session: PostgresSession): Promise<{ layout?: Layout } | undefined> {
  if (await isTrue(session, sql`SELECT to_regclass('espalier.layout') IS NULL`)) return undefined;
  const text = (await rowsOf(session, sql`SELECT layout FROM espalier.layout`))[0]?.[0];
  return text ? { layout: parseLayout(text, "The embedded database's layout") } : {};
}

export async function writeOwnLayout(session: PostgresSession, layout: Layout | undefined): Promise<void> {
  await createOwnSchema(session);
  await session.script(
    "CREATE TABLE IF NOT EXISTS espalier.layout (layout text NOT NULL); DELETE FROM espalier.layout",
  );
  if (layout) await rowsOf(session, sql`INSERT INTO espalier.layout VALUES (${param(layoutText(layout))})`);
}
