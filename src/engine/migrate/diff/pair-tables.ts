// Pairs the tables of two layouts and their columns, and decides which of the others are kept or dropped.

import { physicalName } from "../../../core/model/naming";
import {
  displayName,
  isAuxiliaryColumn,
  trueOrAbsent,
  nameKey,
  type ColumnLayout,
  type EnumLayout,
  type ForeignKeyLayout,
  type Layout,
  type ModelIdentity,
  type TableLayout,
} from "../layout/layout";
import { matchParts, type DiffOptions, type Pair, type Removed, type TablePair } from "./match";
import { withCurrentEnum } from "./pair-enums";

export function matchTables(previous: Layout, wanted: Layout, options: DiffOptions): Map<TableLayout, TableLayout> {
  const matches = matchParts(previous.tables, wanted.tables, {
    physicalNameOf: nameKey,
    undoRenames: options.undoRenames,
  });
  for (const [table, before] of matches) {
    // A read-only table is never renamed. A new name means that the entity now reads another table or view.
    if ((table.readOnly ?? before.readOnly) && nameKey(table) !== nameKey(before)) matches.delete(table);
  }
  return matches;
}

export function matchColumns(
  before: TableLayout,
  wanted: TableLayout,
  options: DiffOptions,
): Map<ColumnLayout, ColumnLayout> {
  return matchParts(before.columns, wanted.columns, {
    physicalNameOf: ({ name }) => name,
    undoRenames: options.undoRenames,
  });
}

/** Constraints are not paired yet, so each `after` has those that the model asks for. */
export function pairTables(
  previous: Layout,
  wanted: Layout,
  enums: readonly Pair<EnumLayout>[],
  options: DiffOptions,
): { tables: TablePair[]; removed: Removed<TableLayout>[] } {
  const matches = matchTables(previous, wanted, options);
  const matched = [...matches].map(([table, before]) => ({
    table,
    before,
    columns: matchColumns(before, table, options),
  }));
  const replacedLinks = columnsLinkingToOldKeys(matched);
  const context = { replacedLinks, enums, options };
  const outdated = countersByOldKeys(matched, replacedLinks);
  const byTable = new Map(matched.filter(({ before }) => !outdated.has(before)).map((each) => [each.table, each]));
  const targets = new Set(wanted.tables.flatMap(relationKeys).map(({ target }) => nameKey(target)));

  const tables = wanted.tables.flatMap((table): TablePair | [] => {
    const found = byTable.get(table);
    // A foreign key is recognized by its target, so the layout keeps a target that migrations leave alone.
    if (!found && table.readOnly && targets.has(nameKey(table)))
      return pairReadOnly({ ...table, adopted: true }, {}, context);
    if (!found)
      return table.readOnly ? [] : { after: table, columns: table.columns.map((after) => ({ after })), removed: [] };
    const { modelName, formerly } = table;
    if (table.readOnly) return pairReadOnly(found.before, { modelName, formerly, unmapped: undefined }, context);
    return pairColumns(found.before, table, found.columns, context);
  });

  const continued = new Set([...byTable.values()].map(({ before }) => before));
  const taken = new Set(tables.map(({ after }) => nameKey(after)));
  const removed: Removed<TableLayout>[] = [];
  for (const before of previous.tables.filter((table) => !continued.has(table))) {
    const isNamed = !before.readOnly && (options.drop?.includes(displayName(before)) ?? false);
    const requested = isNamed || outdated.has(before);
    const nameIsNeeded = taken.has(nameKey(before));
    if (requested || nameIsNeeded) removed.push({ before, requested, nameIsNeeded });
    else if (before.readOnly) tables.push(pairReadOnly(before, { unmapped: true }, context));
    else tables.push(pairColumns(before, unmappedTable(before), new Map(), context));
  }
  return { tables, removed };
}

function pairReadOnly(
  before: TableLayout,
  changed: Partial<TableLayout>,
  { enums, options }: PairingContext,
): TablePair {
  const columns = before.columns.map((column) => ({
    before: column,
    after: withCurrentEnum(column, enums, options.syntax),
  }));
  const after: TableLayout = {
    ...before,
    ...changed,
    readOnly: true,
    live: undefined,
    columns: columns.map((pair) => pair.after),
  };
  return { before, after, columns, removed: [] };
}

function unmappedTable(table: TableLayout): TableLayout {
  const constraints = table.constraints.filter(({ kind }) => kind === "primary key");
  return { ...table, unmapped: true, audited: undefined, live: undefined, columns: [], constraints };
}

interface PairingContext {
  readonly replacedLinks: ReadonlySet<ColumnLayout>;
  readonly enums: readonly Pair<EnumLayout>[];
  readonly options: DiffOptions;
}

function pairColumns(
  before: TableLayout,
  wanted: TableLayout,
  matches: Map<ColumnLayout, ColumnLayout>,
  context: PairingContext,
): TablePair {
  const columns = wanted.columns.map((column): Pair<ColumnLayout> => {
    const earlier = matches.get(column);
    return earlier && !context.replacedLinks.has(earlier)
      ? { before: earlier, after: continuedColumn(earlier, column) }
      : { after: column };
  });
  const removed: Removed<ColumnLayout>[] = [];
  for (const column of before.columns.filter((each) => !columns.some((pair) => pair.before === each))) {
    const name = context.replacedLinks.has(column) ? unusedName(column.name, before, wanted) : column.name;
    const requested = isAuxiliaryColumn(column) || (context.options.drop?.includes(displayName(wanted, name)) ?? false);
    const nameIsNeeded = wanted.columns.some((each) => each.name === name);
    if (name !== column.name) {
      columns.push({
        before: column,
        after: { ...keptColumn(column, wanted, context), name, modelName: name, formerly: undefined },
      });
    } else if (requested || nameIsNeeded) removed.push({ before: column, requested, nameIsNeeded });
    else columns.push({ before: column, after: keptColumn(column, wanted, context) });
  }
  const hasHistory = trueOrAbsent(before.hasHistory ?? wanted.audited);
  const after = { ...wanted, adopted: before.adopted, hasHistory, columns: columns.map((pair) => pair.after) };
  return { before, after, columns, removed };
}

function unusedName(name: string, ...tables: readonly TableLayout[]): string {
  for (let number = 1; ; number++) {
    const free = physicalName([name], number === 1 ? "old" : `old${number}`);
    if (!tables.some(({ columns }) => columns.some((column) => column.name === free))) return free;
  }
}

/** An adopted column keeps its default and identity, unless the model states a default. */
function continuedColumn(before: ColumnLayout, wanted: ColumnLayout): ColumnLayout {
  const column = { ...wanted, adopted: before.adopted, views: before.views, onCreate: undefined };
  if (!before.adopted) return column;
  const filledByDatabase = wanted.filledByDatabase ?? before.filledByDatabase;
  if (!wanted.impliedDefault && !wanted.filledByDatabase) return { ...column, filledByDatabase };
  return { ...column, filledByDatabase, default: before.default, identity: before.identity };
}

/**
 * An unmapped column keeps its values. It is loosened so that it blocks neither inserts nor later changes to the
 * columns and the enum that it depends on.
 */
function keptColumn(before: ColumnLayout, table: TableLayout, { enums, options }: PairingContext): ColumnLayout {
  const column = withCurrentEnum(before, enums, options.syntax);
  const loosened = before.adopted
    ? column
    : { ...column, generated: undefined, default: column.enum ? undefined : column.default };
  const filled = loosened.default ?? loosened.identity ?? loosened.generated ?? loosened.filledByDatabase;
  return { ...loosened, unmapped: true, notNull: filled || table.unmapped ? before.notNull : undefined };
}

type RelationKey = ForeignKeyLayout & ModelIdentity;

function relationKeys(table: TableLayout): RelationKey[] {
  return table.constraints.flatMap((each) =>
    each.kind === "foreign key" && each.relation ? { ...each, ...each.relation } : [],
  );
}

/** Maps each foreign key of `after` to the one that the same relation had in `before`. */
export function matchForeignKeys(before: TableLayout, after: TableLayout): Map<ForeignKeyLayout, ForeignKeyLayout> {
  return matchParts(relationKeys(before), relationKeys(after));
}

interface MatchedTable {
  readonly table: TableLayout;
  readonly before: TableLayout;
  readonly columns: ReadonlyMap<ColumnLayout, ColumnLayout>;
}

/**
 * The previous link columns whose relation now refers to another key of the same target. Their values would point at
 * the wrong rows, so they are kept under another name, and new columns are filled from them.
 */
function columnsLinkingToOldKeys(matched: readonly MatchedTable[]): Set<ColumnLayout> {
  const byName = new Map(matched.map((each) => [nameKey(each.table), each]));
  const earlier = ({ table, columns }: MatchedTable, name: string | undefined): ColumnLayout | undefined => {
    const column = table.columns.find((each) => each.name === name);
    return column && columns.get(column);
  };
  const found = new Set<ColumnLayout>();
  for (const source of matched) {
    for (const [link, old] of matchForeignKeys(source.before, source.table)) {
      const target = byName.get(nameKey(link.target));
      if (!target || nameKey(target.before) !== nameKey(old.target)) continue;
      link.columns.forEach((name, position) => {
        const column = earlier(source, name);
        const referred = column && old.references[old.columns.indexOf(column.name)];
        if (column && referred && referred !== earlier(target, link.references[position])?.name) found.add(column);
      });
    }
  }
  return found;
}

/** The previous tables of counters whose groups go by such links. New ones start from the highest stored numbers. */
function countersByOldKeys(
  matched: readonly MatchedTable[],
  replacedLinks: ReadonlySet<ColumnLayout>,
): Set<TableLayout> {
  const isOutdated = ({ table: { onCreate: counted } }: MatchedTable): boolean => {
    const source = counted && matched.find(({ table }) => nameKey(table) === nameKey(counted.counts));
    if (!source) return false;
    return [...source.columns].some(
      ([{ name }, earlier]) => counted.group.includes(name) && replacedLinks.has(earlier),
    );
  };
  return new Set(matched.filter(isOutdated).map(({ before }) => before));
}
