// Works out which writes a view takes, and to which of its columns.

import type { CatalogColumn, CatalogTable } from "../../engine/migrate/catalog";
import type { CatalogView } from "../../engine/migrate/catalog-views";

export interface ViewWrites {
  readonly canCreate: boolean;
  readonly canDelete: boolean;
  readonly columns: readonly ColumnWrites[];
}

interface ColumnWrites {
  readonly canInsert: boolean;
  readonly canUpdate: boolean;
  /** Whether the database gives it a value when an insert leaves it out. Undefined if that is up to a trigger. */
  readonly filled?: boolean;
  /** Whether an insert that leaves it out is sure to fail. */
  readonly needed: boolean;
}

export function isFilled({ defaultValue, identity, generated }: CatalogColumn): boolean {
  return (defaultValue ?? identity ?? generated) !== undefined;
}

/** It leaves aside the role's privileges on `table` itself. Both maps are by `id`. */
export function writesOf(
  table: CatalogTable,
  tables: ReadonlyMap<string, CatalogTable>,
  views: ReadonlyMap<string, CatalogView>,
): ViewWrites {
  const view = views.get(table.id);
  if (!view) return writesOfTable(table);
  const { query, writes, runsAsInvoker } = view;
  const base = Object.values(writes).includes("automatic") ? tables.get(query.sources[0]?.table ?? "") : undefined;
  const below = base && writesOf(base, tables, views);
  // A statement cannot set a column twice, so of several copies only the first is written.
  const passed = query.outputs.map((output, index) =>
    query.outputs.findIndex((other) => other?.column === output?.column) === index ? (output?.column ?? -1) : -1,
  );
  const takes = (action: keyof typeof writes, canBelow = false, mayBelow = false): boolean =>
    writes[action] === "trigger" || (writes[action] === "automatic" && canBelow && (mayBelow || !runsAsInvoker));

  const columns = table.columns.map((column, index): ColumnWrites => {
    const [under, granted] = [below?.columns[passed[index] ?? -1], base?.columns[passed[index] ?? -1]];
    const isAutomatic = writes.CREATE === "automatic";
    const isCopy = query.outputs[index] !== undefined && passed[index] === -1;
    return {
      canInsert: takes("CREATE", under?.canInsert, granted?.mayInsert),
      canUpdate: takes("UPDATE", under?.canUpdate, granted?.mayUpdate),
      filled: isFilled(column) || (isAutomatic ? isCopy || under?.filled : undefined),
      needed: isAutomatic && !isFilled(column) && (under?.needed ?? false),
    };
  });
  const hasAllNeeded = below?.columns.every(({ needed }, index) => !needed || passed.includes(index));
  return {
    canCreate: takes("CREATE", below?.canCreate && hasAllNeeded, true),
    canDelete: takes("DELETE", below?.canDelete, base?.mayDelete),
    columns,
  };
}

function writesOfTable({ columns, hasInsertTrigger }: CatalogTable): ViewWrites {
  return {
    canCreate: true,
    canDelete: true,
    columns: columns.map((column) => {
      const isAssignable = column.generated === undefined && column.identity !== "always";
      const filled = isFilled(column);
      const needed = column.notNull && !filled && !hasInsertTrigger;
      return { canInsert: isAssignable, canUpdate: isAssignable, filled, needed };
    }),
  };
}
