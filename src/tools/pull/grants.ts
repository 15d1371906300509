// Keeps out of the API the writes that the database would refuse this role.

import { groupBy } from "../../core/common/util";
import { listed } from "../../core/common/words";
import type { WriteAction } from "../../core/model/model";
import type { CatalogColumn, CatalogTable } from "../../engine/migrate/catalog";
import type { PulledColumn, PulledTable } from "./plan";
import { isFilled } from "./view-writes";

export function refusedActions(table: CatalogTable, primaryKey: readonly PulledColumn[]): WriteAction[] {
  const { columns, hasInsertTrigger, mayDelete } = table;
  // A column that the role may not read is not in the model, so nothing could give it a value.
  const lacksValue = (column: CatalogColumn) =>
    column.notNull && !isFilled(column) && !hasInsertTrigger && !(column.mayInsert && column.readable);
  // Clients cannot give a generated key, so its sequence must be usable.
  const lacksKey = primaryKey.length === 1 && primaryKey[0]?.found.mayUseDefault === false;
  const allowed = {
    CREATE: columns.some(({ mayInsert }) => mayInsert) && !columns.some(lacksValue) && !lacksKey,
    UPDATE: columns.some(({ mayUpdate, readable }) => mayUpdate && readable),
    DELETE: mayDelete,
  };
  return (["CREATE", "UPDATE", "DELETE"] as const).filter((action) => !allowed[action]);
}

/** For each write that the entity offers and that sets columns, whether it may set this one. */
function permissions({ found }: PulledColumn, { readOnly, omit }: PulledTable): boolean[] {
  if (readOnly) return [];
  return [...(omit.includes("CREATE") ? [] : [found.mayInsert]), ...(omit.includes("UPDATE") ? [] : [found.mayUpdate])];
}

export function isReadOnlyColumn(column: PulledColumn, table: PulledTable): boolean {
  const allowed = permissions(column, table);
  return allowed.length > 0 && !allowed.includes(true);
}

export function omissionNotes(tables: readonly PulledTable[]): string[] {
  const restricted = tables.filter(({ mapped, omit }) => !mapped && omit.length > 0);
  return [...groupBy(restricted, ({ omit }) => listed(omit, "and"))].map(
    ([actions, group]) =>
      `${actions} for ${group.map(({ name }) => name).join(", ")}: the database would refuse this role, so the model has "omit".`,
  );
}

/** A model cannot open a field to only one of create and update. */
export function partialGrantWarnings(table: PulledTable): string[] {
  const partial = [...table.columns.values()].filter(
    (column) => !column.mapped && !table.primaryKey.includes(column) && new Set(permissions(column, table)).size > 1,
  );
  return [...groupBy(partial, ({ found }) => (found.mayInsert ? "An update" : "A create"))].map(
    ([write, group]) =>
      `${write} of ${table.name} that sets ${listed(
        group.map(({ name }) => name),
        "or",
      )} will be FORBIDDEN, since this role lacks the privilege.`,
  );
}
