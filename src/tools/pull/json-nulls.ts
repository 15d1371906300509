// NOT NULL does not keep out JSON's null, which GraphQL cannot give for a required field. So a column that holds one
// becomes an optional field.

import type { CatalogColumn, CatalogTable } from "../../engine/migrate/catalog";
import { noteName, type PulledTable, type PullNotes } from "./plan";

/** Undefined means that the rows could not be examined. */
export type JsonNullTest = (table: CatalogTable, column: CatalogColumn) => Promise<boolean | undefined>;

export async function findJsonNulls(
  tables: readonly PulledTable[],
  holdsJsonNull: JsonNullTest,
  notes: PullNotes,
): Promise<void> {
  for (const { source, columns } of tables) {
    for (const column of columns.values()) {
      const { found, mapped, scalar, list } = column;
      if (mapped || list || scalar !== "JSON" || !found.notNull) continue;
      column.holdsJsonNull = await holdsJsonNull(source, found);
      if (column.holdsJsonNull !== undefined) continue;
      const place = noteName(source, found.name);
      notes.warnings.push(
        `${place} could not be checked for JSON's null. If it may hold one, make its field optional.`,
      );
    }
  }
}
