import { physicalName } from "../../../core/model/naming";
import { mark, type ColumnLayout, type Enum, type Layout, type TableLayout } from "../layout/layout";
import { qualified, shown } from "../layout/text";
import { linksToOtherKeys } from "./links";
import { match } from "./match";
import type { DiffOptions, Pair, Removed, TablePair } from "./pair";
import { followingEnum } from "./pair-enums";

export function matchTables(previous: Layout, wanted: Layout, options: DiffOptions): Map<TableLayout, TableLayout> {
  const matches = match(previous.tables, wanted.tables, { physical: qualified, undoRenames: options.following });
  for (const [table, before] of matches) {
    // What Espalier only reads is never renamed: the entity has moved on to another table or view.
    if ((table.readOnly ?? before.readOnly) && qualified(table) !== qualified(before)) matches.delete(table);
  }
  return matches;
}

export function matchColumns(
  before: TableLayout,
  wanted: TableLayout,
  options: DiffOptions,
): Map<ColumnLayout, ColumnLayout> {
  return match(before.columns, wanted.columns, { physical: ({ name }) => name, undoRenames: options.following });
}

/** Pairs tables and columns. The constraints of each `after` are still those that the model asks for. */
export function pairTables(
  previous: Layout,
  wanted: Layout,
  enums: readonly Pair<Enum>[],
  options: DiffOptions,
): { tables: TablePair[]; removed: Removed<TableLayout>[] } {
  const matches = matchTables(previous, wanted, options);
  const matched = [...matches].map(([table, before]) => ({
    table,
    before,
    columns: matchColumns(before, table, options),
  }));
  const relinked = linksToOtherKeys(matched);
  const byTable = new Map(matched.map((each) => [each.table, each]));

  const tables = wanted.tables.flatMap((table): TablePair | [] => {
    const found = byTable.get(table);
    if (!found)
      return table.readOnly ? [] : { after: table, columns: table.columns.map((after) => ({ after })), removed: [] };
    const { modelName, formerly } = table;
    if (table.readOnly) return frozen(found.before, { modelName, formerly, unmapped: undefined }, enums);
    return pairColumns(found.before, table, found.columns, { relinked, enums, options });
  });

  const continued = new Set(matches.values());
  const taken = new Set(tables.map(({ after }) => qualified(after)));
  const removed: Removed<TableLayout>[] = [];
  for (const before of previous.tables.filter((table) => !continued.has(table))) {
    const asked = !before.readOnly && (options.drop?.includes(shown(before)) ?? false);
    const inTheWay = taken.has(qualified(before));
    if (asked || inTheWay) removed.push({ before, asked, inTheWay });
    else if (before.readOnly) tables.push(frozen(before, { unmapped: true }, enums));
    else tables.push(pairColumns(before, unmappedTable(before), new Map(), { relinked, enums, options }));
  }
  return { tables, removed };
}

function frozen(before: TableLayout, marks: Partial<TableLayout>, enums: readonly Pair<Enum>[]): TablePair {
  const columns = before.columns.map((column) => ({ before: column, after: followingEnum(column, enums) }));
  const after: TableLayout = { ...before, ...marks, readOnly: true, columns: columns.map((pair) => pair.after) };
  return { before, after, columns, removed: [] };
}

function unmappedTable(table: TableLayout): TableLayout {
  const constraints = table.constraints.filter(({ kind }) => kind === "primary key");
  return { ...table, unmapped: true, audited: undefined, columns: [], constraints };
}

interface Surroundings {
  readonly relinked: ReadonlySet<ColumnLayout>;
  readonly enums: readonly Pair<Enum>[];
  readonly options: DiffOptions;
}

function pairColumns(
  before: TableLayout,
  wanted: TableLayout,
  matches: Map<ColumnLayout, ColumnLayout>,
  around: Surroundings,
): TablePair {
  const columns = wanted.columns.map((column): Pair<ColumnLayout> => {
    const earlier = matches.get(column);
    return earlier && !around.relinked.has(earlier)
      ? { before: earlier, after: continued(earlier, column) }
      : { after: column };
  });
  const removed: Removed<ColumnLayout>[] = [];
  for (const column of before.columns.filter((each) => !columns.some((pair) => pair.before === each))) {
    const name = around.relinked.has(column) ? freeName(column.name, before, wanted) : column.name;
    const asked = around.options.drop?.includes(shown(wanted, name)) ?? false;
    const inTheWay = wanted.columns.some((each) => each.name === name);
    if (name !== column.name) {
      columns.push({
        before: column,
        after: { ...kept(column, wanted, around), name, modelName: name, formerly: undefined },
      });
    } else if (asked || inTheWay) removed.push({ before: column, asked, inTheWay });
    else columns.push({ before: column, after: kept(column, wanted, around) });
  }
  const hasHistory = mark(before.hasHistory ?? wanted.audited);
  const after = { ...wanted, adopted: before.adopted, hasHistory, columns: columns.map((pair) => pair.after) };
  return { before, after, columns, removed };
}

function freeName(name: string, ...tables: readonly TableLayout[]): string {
  for (let number = 1; ; number++) {
    const free = physicalName([name], number === 1 ? "old" : `old${number}`);
    if (!tables.some(({ columns }) => columns.some((column) => column.name === free))) return free;
  }
}

/** An adopted column keeps its own way of being filled, unless the model states another. */
function continued(before: ColumnLayout, wanted: ColumnLayout): ColumnLayout {
  const column = { ...wanted, adopted: before.adopted, views: before.views };
  if (!before.adopted) return column;
  const filledByDatabase = wanted.filledByDatabase ?? before.filledByDatabase;
  if (!wanted.impliedDefault && !wanted.filledByDatabase) return { ...column, filledByDatabase };
  return { ...column, filledByDatabase, default: before.default, identity: before.identity };
}

/** It keeps its values, and must not hinder inserts or later changes to the columns and the enum that it rests on. */
function kept(before: ColumnLayout, table: TableLayout, { enums }: Surroundings): ColumnLayout {
  const column = followingEnum(before, enums);
  const loosened = before.adopted
    ? column
    : { ...column, generated: undefined, default: column.enum ? undefined : column.default };
  const filled = loosened.default ?? loosened.identity ?? loosened.generated ?? loosened.filledByDatabase;
  return { ...loosened, unmapped: true, notNull: filled || table.unmapped ? before.notNull : undefined };
}
