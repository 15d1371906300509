// This folder reads the catalog of SQLite.

import type { PortableSession } from "../../../portable/database";
import { portableCatalogReader, type CatalogReader } from "../../../portable/schema/catalog/reader";
import { someRows, tableName } from "../../../portable/schema/catalog/rows";
import { textsOf } from "../../../portable/schema/session";
import { name, raw, sql } from "../../../portable/sql";
import { enclosed } from "../../../portable/values/ddl";
import { readColumns } from "./columns";
import { dump } from "./dump";
import { readCatalog } from "./read";
import { readViews } from "./views";

export function catalogReader(session: PortableSession): CatalogReader {
  return portableCatalogReader(session, {
    lexicon: "sqlite",
    readCatalog: (scope) => readCatalog(session, scope),
    readColumns: (tables) => readColumns(session, tables),
    readViews: (catalog) => readViews(session, catalog.tables),
    holdsNull: async (table, column) => (await someRows(session, table, [sql`trim(${name(column.name)}) = 'null'`]))[0],
    // Two spellings of an expression compile to the same program.
    async normalize(table, _type, expression) {
      const program = await textsOf(session, sql`EXPLAIN SELECT ${raw(enclosed(expression))} FROM ${tableName(table)}`);
      return JSON.stringify(program.map((instruction) => instruction.slice(1, 7)));
    },
    dump: (request) => dump(session, request),
  });
}
