import { pairEnums, pairValues } from "../../../../engine/migrate/diff/pair-enums";
import { matchColumns, matchTables } from "../../../../engine/migrate/diff/pair-tables";
import type { Enum, Layout, TableLayout } from "../../../../engine/migrate/layout/layout";
import { signature } from "../../../../engine/migrate/layout/signature";
import { qualified } from "../../../../engine/migrate/layout/text";
import { reflectIn } from "../../../../engine/migrate/reflect";
import type { Catalogue } from "./catalogue";
import { observe } from "./observe";
import type { PostgresSession } from "../../connection/database";

export interface Adoption {
  /** `previous` with all that was adopted. */
  readonly layout: Layout;
  readonly catalogue: Catalogue;
  /** Those that `previous` lacks. */
  readonly tables: readonly TableLayout[];
  /** Those that it has, each with only the columns and constraints that it gains. */
  readonly gains: readonly TableLayout[];
}

/** Takes into a layout what the model maps, the layout lacks, and the database has. */
export async function adoptExisting(session: PostgresSession, previous: Layout, wanted: Layout): Promise<Adoption> {
  const catalogue = await reflectIn(session);
  const matches = matchTables(previous, wanted, {});
  const known = new Map(previous.tables.map((table) => [qualified(table), table]));
  const candidates = wanted.tables.flatMap((table) => {
    const before = matches.get(table);
    // While a rename is pending, the table that has this name is another one.
    if (before !== known.get(qualified(table))) return [];
    return asAdopted(before ? unknownParts(table, before) : table);
  });
  const observed = await observe(session, catalogue, { enums: wanted.enums, tables: candidates });

  const tables = observed.tables
    .filter((table) => !known.has(qualified(table)))
    .map((table) => ({ ...table, hasHistory: table.audited }));
  const gains = observed.tables.filter(
    (table) => known.has(qualified(table)) && table.columns.length + table.constraints.length > 0,
  );
  const extended = previous.tables.map((table) => {
    const { columns = [], constraints = [] } = gains.find((gain) => qualified(gain) === qualified(table)) ?? {};
    return { ...table, columns: [...table.columns, ...columns], constraints: [...table.constraints, ...constraints] };
  });
  return {
    layout: { enums: adoptEnums(previous, wanted, observed), tables: [...extended, ...tables] },
    catalogue,
    tables,
    gains,
  };
}

function unknownParts(table: TableLayout, before: TableLayout): TableLayout {
  const matched = matchColumns(before, table, {});
  const signatures = new Set(before.constraints.map(signature));
  return {
    ...table,
    columns: table.columns.filter(
      (column) => !matched.has(column) && !before.columns.some(({ name }) => name === column.name),
    ),
    constraints: table.constraints.filter((constraint) => !signatures.has(signature(constraint))),
  };
}

function asAdopted(table: TableLayout): TableLayout {
  return {
    ...table,
    adopted: true,
    columns: table.columns.map((column) => ({
      ...column,
      adopted: true,
      fills: undefined,
      default: column.impliedDefault ? undefined : column.default,
    })),
    constraints: table.constraints.map((constraint) => ({ ...constraint, adopted: true })),
  };
}

function adoptEnums(previous: Layout, wanted: Layout, observed: Layout): Enum[] {
  const held = new Set(observed.tables.flatMap(({ columns }) => columns.map((column) => column.enum)));
  return pairEnums(previous, wanted, {}).flatMap(({ before, after }): Enum | [] => {
    const found = observed.enums.find(({ modelName }) => modelName === after.modelName);
    if (!before) return found && (found.type ?? held.has(found.modelName)) ? { ...found, adopted: true } : [];
    if (!found?.type || !before.type || qualified(found.type) !== qualified(before.type)) return before;
    const continuing = [...pairValues(before, found, {})].filter(([old, next]) => old.stored === next.stored);
    if (continuing.length < before.values.length) return before;
    return {
      ...before,
      values: found.values.map((value) => continuing.find(([, next]) => next === value)?.[0] ?? value),
    };
  });
}
