import type { CatalogTable } from "../../../../engine/migrate/catalog";
import type { CatalogView } from "../../../../engine/migrate/catalog-views";
import type { PortableSession } from "../../../portable/database";
import { parseNodes } from "../../../portable/schema/catalog/nodes";
import { describeView } from "../../../portable/schema/catalog/views";
import { textsOf } from "../../../portable/schema/session";
import { param, sql } from "../../../portable/sql";
import { withPlainStrings } from "./expressions";

/** Without the SHOW VIEW privilege a view's query is empty, so nothing is inferred from it. */
export async function readViews(session: PortableSession, tables: readonly CatalogTable[]): Promise<CatalogView[]> {
  const views: CatalogView[] = [];
  for (const schema of new Set(tables.map((table) => table.schema))) {
    const rows = await textsOf(
      session,
      sql`SELECT table_name, view_definition, is_updatable, security_type FROM information_schema.views
        WHERE table_schema = ${param(schema)}`,
    );
    for (const [name, text = "", updatable, security] of rows) {
      const view = tables.find(({ id }) => id === JSON.stringify([schema, name]));
      if (!view) continue;
      const query = describeView(parseNodes(withPlainStrings(text), "mysql"), view, tables);
      // A join takes only some updates, and a view with a computed column takes no insert.
      const isWritable = updatable === "YES" && query.sources.length === 1;
      const columns = new Set(query.outputs.flatMap((output) => output?.column ?? []));
      const insert = columns.size === query.outputs.length ? ({ CREATE: "automatic" } as const) : {};
      const writes = isWritable ? ({ ...insert, UPDATE: "automatic", DELETE: "automatic" } as const) : {};
      views.push({ id: view.id, query, writes, runsAsInvoker: security === "INVOKER" });
    }
  }
  return views;
}
