import { param, sql } from "../../common/sql";
import type { Session } from "../../database/database";
import { layoutText, parseLayout } from "../layout/file";
import type { Layout } from "../layout/layout";
import { createOwnSchema } from "./ledger";
import { isTrue, rowsOf } from "./session";

// The embedded database keeps its own copy of the layout, which changes in the same transaction as its structure.

/** Undefined for a database that has never followed a model; without `layout`, it is the one in `migrations/`. */
export async function readOwnLayout(session: Session): Promise<{ layout?: Layout } | undefined> {
  if (await isTrue(session, sql`SELECT to_regclass('espalier.layout') IS NULL`)) return undefined;
  const text = (await rowsOf(session, sql`SELECT layout FROM espalier.layout`))[0]?.[0];
  return text ? { layout: parseLayout(text, "The embedded database's layout") } : {};
}

export async function writeOwnLayout(session: Session, layout: Layout | undefined): Promise<void> {
  await createOwnSchema(session);
  await session.script(
    "CREATE TABLE IF NOT EXISTS espalier.layout (layout text NOT NULL); DELETE FROM espalier.layout",
  );
  if (layout) await rowsOf(session, sql`INSERT INTO espalier.layout VALUES (${param(layoutText(layout))})`);
}
