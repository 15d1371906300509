// What start-up learns about a column. In an existing table, its declared type need not be the one that the model implies.

import type { Model } from "../../../core/model/model";
import { actualColumns } from "../../common/actual-columns";
import type { Connections } from "../../portable/database";

export interface ActualColumn {
  /** In lower case, without modifiers. */
  readonly declared: string;
  readonly notNull: boolean;
  /** Whether it may have a collation such as NOCASE. SQLite does not say which columns of a table have one. */
  readonly mayCollate: boolean;
}

export const columns = actualColumns<ActualColumn>();

/** In a STRICT table, the type ANY has no affinity. */
const COLUMNS = `SELECT c.name, iif(c.type LIKE 'any' AND t.sql LIKE '%strict', '', c.type), c."notnull",
    t.type = 'view' OR t.sql LIKE '%collate%'
  FROM sqlite_schema t, pragma_table_xinfo(t.name) c WHERE t.type IN ('table', 'view') AND t.name = ? COLLATE NOCASE`;

export async function inspectColumns(connections: Connections, { entities }: Model): Promise<void> {
  const session = connections.session({ mode: "single" });
  try {
    // A view that cannot be compiled fails its statement. It and the tables after it are then tried one by one.
    let pending = entities;
    while (pending.length > 0) {
      const { results } = await session.pipeline(pending.map(({ table }) => ({ text: COLUMNS, values: [table.name] })));
      results.forEach(({ rows }, index) => {
        for (const { source } of pending[index]?.fields ?? []) {
          if (source.kind !== "column") continue;
          const row = rows.find(([name]) => String(name).toLowerCase() === source.name.toLowerCase());
          const declared = String(row?.[1])
            .toLowerCase()
            .replace(/\s*\(.*/s, "");
          columns.record(source, row && { declared, notNull: row[2] === 1n, mayCollate: row[3] === 1n });
        }
      });
      pending = pending.slice(results.length + 1);
    }
  } finally {
    await session.rollback();
  }
}
