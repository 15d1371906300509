// Adopts into a layout the objects that the model maps and the database already has, so that no migration creates them.

import { isDeepStrictEqual } from "node:util";
import { tableFinder, type Catalog } from "./catalog";
import { matchEnumValues, pairEnums } from "./diff/pair-enums";
import { matchColumns, matchTables } from "./diff/pair-tables";
import {
  constraintSignature,
  isAuxiliaryColumn,
  nameKey,
  trueOrAbsent,
  type ColumnLayout,
  type EnumLayout,
  type Layout,
  type TableLayout,
} from "./layout/layout";
import { isSearchIndex } from "./layout/search";
import { observe } from "./observe";
import type { LayoutSyntax, SchemaReader } from "./schema-dialect";

export interface Adoption {
  /** The previous layout, with all that was adopted. */
  readonly layout: Layout;
  readonly catalog: Catalog;
  /** The tables that the previous layout lacks. */
  readonly tables: readonly TableLayout[];
  /** The tables that the previous layout has, each with only its newly adopted columns and constraints. */
  readonly additions: readonly TableLayout[];
  readonly widened: readonly WidenedColumn[];
}

/** An adopted column whose type lists the values of its enum, and has gained some. */
export interface WidenedColumn {
  readonly table: TableLayout;
  readonly column: string;
  readonly labels: readonly string[];
}

export async function adoptExisting(
  reader: SchemaReader,
  syntax: LayoutSyntax,
  written: Layout,
  wanted: Layout,
): Promise<Adoption> {
  const catalog = await reader.readCatalog({ tables: wanted.tables });
  const { layout: previous, widened } = adoptColumnValues(
    withoutOpened(written, wanted, catalog),
    wanted,
    catalog,
    syntax,
  );
  const matches = matchTables(previous, wanted, { syntax });
  const known = new Map(previous.tables.map((table) => [nameKey(table), table]));
  const candidates = wanted.tables.flatMap((table) => {
    const before = matches.get(table);
    // While a rename is pending, the table that has this name in the database is another one.
    if (before !== known.get(nameKey(table))) return [];
    return asAdopted(before ? unknownParts(table, before, syntax) : table);
  });
  const observed = await observe({ reader, syntax, catalog }, { enums: wanted.enums, tables: candidates });

  const tables = observed.tables
    .filter((table) => !known.has(nameKey(table)))
    .map((table) => ({ ...table, hasHistory: table.audited }));
  const additions = observed.tables.filter(
    (table) => known.has(nameKey(table)) && table.columns.length + table.constraints.length > 0,
  );
  const extended = previous.tables.map((table) => {
    const { columns = [], constraints = [] } = additions.find((each) => nameKey(each) === nameKey(table)) ?? {};
    return { ...table, columns: [...table.columns, ...columns], constraints: [...table.constraints, ...constraints] };
  });
  return {
    layout: { ...previous, enums: adoptEnums(previous, wanted, observed, syntax), tables: [...extended, ...tables] },
    catalog,
    tables,
    additions,
    widened,
  };
}

/** A table that was read-only for its engine's sake, and no longer is, has its keys and defaults still to be adopted. */
function withoutOpened(previous: Layout, wanted: Layout, catalog: Catalog): Layout {
  const find = tableFinder(catalog);
  const writable = new Set(wanted.tables.filter(({ readOnly }) => !readOnly).map(nameKey));
  const isOpened = (table: TableLayout) =>
    table.readOnly && writable.has(nameKey(table)) && find(table)?.engineWithoutTransactions;
  return { ...previous, tables: previous.tables.filter((table) => !isOpened(table)) };
}

/** Where enums are not types of their own, an enum adopts its new values once all its columns have them. */
function adoptColumnValues(
  previous: Layout,
  wanted: Layout,
  catalog: Catalog,
  syntax: LayoutSyntax,
): { layout: Layout; widened: WidenedColumn[] } {
  const find = tableFinder(catalog);
  const widened: WidenedColumn[] = [];
  let layout = previous;
  for (const { before, after } of pairEnums(previous, wanted, { syntax })) {
    if (!before || before.type) continue;
    const added = after.values.slice(before.values.length);
    const grown = { ...before, values: [...before.values, ...added] };
    const labels = grown.values.map(({ stored }) => stored);
    const uses = previous.tables.flatMap((table) =>
      table.columns.flatMap((column) => (column.enum === before.modelName ? { table, column } : [])),
    );
    const hasAll = ({ table, column }: (typeof uses)[number]): boolean => {
      const found = catalog.enums.find(({ of }) => of?.table === find(table)?.id && of?.column === column.name);
      return column.adopted === true && isDeepStrictEqual(found?.labels, labels);
    };
    if (added.length === 0 || !uses.every(hasAll)) continue;
    for (const { table, column } of uses)
      widened.push({ table, column: column.name, labels: added.map(({ stored }) => stored) });
    const widen = (column: ColumnLayout): ColumnLayout =>
      column.enum === before.modelName
        ? { ...column, type: syntax.enumColumnType(column.type, before, grown) }
        : column;
    layout = {
      ...layout,
      enums: layout.enums.map((type) => (type === before ? grown : type)),
      tables: layout.tables.map((table) => ({ ...table, columns: table.columns.map(widen) })),
    };
  }
  return { layout, widened };
}

function unknownParts(table: TableLayout, before: TableLayout, syntax: LayoutSyntax): TableLayout {
  const matched = matchColumns(before, table, { syntax });
  const signatures = new Set(before.constraints.map(constraintSignature));
  return {
    ...table,
    columns: table.columns.filter(
      (column) => !matched.has(column) && !before.columns.some(({ name }) => name === column.name),
    ),
    constraints: table.constraints.filter((constraint) => !signatures.has(constraintSignature(constraint))),
  };
}

/** What `@search` adds is Espalier's own wherever it is found, so migrations compare and replace it. */
function asAdopted(table: TableLayout): TableLayout {
  return {
    ...table,
    adopted: true,
    columns: table.columns.map((column) => ({
      ...column,
      adopted: trueOrAbsent(!isAuxiliaryColumn(column)),
      backfills: undefined,
      default: column.impliedDefault ? undefined : column.default,
    })),
    constraints: table.constraints.map((constraint) => ({
      ...constraint,
      adopted: trueOrAbsent(!isSearchIndex(constraint)),
    })),
  };
}

/** A known native enum adopts the values that the database has added, provided that it still has all its others. */
function adoptEnums(previous: Layout, wanted: Layout, observed: Layout, syntax: LayoutSyntax): EnumLayout[] {
  const used = new Set(observed.tables.flatMap(({ columns }) => columns.map((column) => column.enum)));
  return pairEnums(previous, wanted, { syntax }).flatMap(({ before, after }): EnumLayout | [] => {
    const found = observed.enums.find(({ modelName }) => modelName === after.modelName);
    if (!before) return found && (found.type ?? used.has(found.modelName)) ? { ...found, adopted: true } : [];
    if (!found?.type || !before.type || nameKey(found.type) !== nameKey(before.type)) return before;
    const unchanged = [...matchEnumValues(before, found, { syntax })].filter(
      ([old, next]) => old.stored === next.stored,
    );
    if (unchanged.length < before.values.length) return before;
    return {
      ...before,
      values: found.values.map((value) => unchanged.find(([, next]) => next === value)?.[0] ?? value),
    };
  });
}
