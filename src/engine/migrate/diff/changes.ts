import { mark, type ColumnLayout, type Constraint, type Enum, type Layout, type TableLayout } from "../layout/layout";
import { columnsIn, signature } from "../layout/signature";
import { namesIn, qualified, withNames } from "../layout/text";
import { columnAfter, type DiffOptions, type Pair, type Removed, type TablePair } from "./pair";
import { pairConstraints, renamed, type ConstraintPairs, type TablesBefore } from "./pair-constraints";
import { pairEnums } from "./pair-enums";
import { pairTables } from "./pair-tables";
import { retypeOf, type EnumChanges, type Retype } from "./retype";

export interface ColumnChange extends Pair<ColumnLayout> {
  readonly retype?: Retype;
  /** A generated column that is dropped and added again, which is the only way to change what it rests on. */
  readonly regenerated?: true;
}

interface ColumnChanges extends TablePair {
  readonly columns: readonly ColumnChange[];
}

export interface TableChange extends ColumnChanges {
  readonly constraints: ConstraintPairs;
}

/** Everything in two layouts, paired. */
export interface Changes {
  readonly enums: EnumChanges;
  readonly removedEnums: readonly Enum[];
  readonly tables: readonly TableChange[];
  readonly tablesBefore: TablesBefore;
  readonly removedTables: readonly Removed<TableLayout>[];
  /** The wanted layout, with what is kept and the marks of the previous one. */
  readonly layout: Layout;
}

export function changesBetween(
  previous: Layout,
  wanted: Layout,
  options: DiffOptions,
  remake: ReadonlySet<string>,
): Changes {
  const enums = { pairs: pairEnums(previous, wanted, options), options, remake };
  const paired = pairTables(previous, wanted, enums.pairs, options);
  const withColumns = paired.tables.map((table) => changeColumns(table, enums));
  const tablesBefore = new Map(
    withColumns.flatMap((table) => (table.before ? [[qualified(table.before), table]] : [])),
  );

  const tables = withColumns.map((table): TableChange => {
    const constraints = pairConstraints(table, tablesBefore, (constraint) => outlasts(constraint, table, tablesBefore));
    return {
      ...table,
      constraints,
      after: { ...table.after, constraints: constraints.pairs.map(({ after }) => after) },
    };
  });

  const held = new Set(tables.flatMap(({ after }) => after.columns.map((column) => column.enum)));
  const unused = enums.pairs.filter(({ after }) => after.unmapped && !held.has(after.modelName));
  const layout = {
    enums: enums.pairs.filter((pair) => !unused.includes(pair)).map(({ after }) => after),
    tables: tables.map(({ after }) => ({
      ...after,
      columns: after.columns.map((column) => ({ ...column, fills: undefined })),
    })),
  };
  return {
    enums,
    removedEnums: unused.map(({ after }) => after),
    tables,
    tablesBefore,
    removedTables: paired.removed,
    layout,
  };
}

function changeColumns(table: TablePair, enums: EnumChanges): ColumnChanges {
  if (table.after.readOnly) return table;
  const retyped = table.columns.map((pair) => ({
    ...pair,
    retype: pair.before && retypeOf(pair.before, pair.after, enums),
  }));
  const moves = ({ retype }: ColumnChange): boolean => retype !== undefined && retype.kind !== "relabel";
  const columns = retyped.map((column): ColumnChange => {
    const { before, after } = column;
    if (!before || after.generated === undefined || after.unmapped) return column;
    const sources = namesIn(after.generated);
    const same =
      withNames(before.generated ?? "", (name) => columnAfter(table, name) ?? "") === after.generated &&
      !retyped.some((other) => moves(other) && (other === column || sources.includes(other.after.name)));
    return { before, after, regenerated: mark(!same) };
  });
  return { ...table, columns };
}

function disturbs(table: ColumnChanges, names: readonly string[]): boolean {
  return table.columns.some(
    ({ before, retype, regenerated }) =>
      before &&
      names.includes(before.name) &&
      (regenerated ?? (retype?.kind === "convert" || retype?.kind === "secret")),
  );
}

function outlasts(constraint: Constraint, table: ColumnChanges, tables: ReadonlyMap<string, ColumnChanges>): boolean {
  if (constraint.kind !== "foreign key") return constraint.adopted ?? !disturbs(table, columnsIn(constraint));
  const target = tables.get(qualified(constraint.target));
  if (!target || disturbs(table, constraint.columns) || disturbs(target, constraint.references)) return false;
  return !losesKey(target, constraint.references, tables);
}

/** A foreign key rests on one index of its target, and has to let go of it if that key is made anew. */
function losesKey(table: TablePair, columns: readonly string[], tables: TablesBefore): boolean {
  const keys = (table.before?.constraints ?? []).filter(
    (each) =>
      (each.kind === "primary key" || each.kind === "unique key") &&
      each.columns.length === columns.length &&
      each.columns.every((name) => columns.includes(name)),
  );
  return keys.some((key) => {
    const now = renamed(key, table, tables);
    return !table.after.constraints.some(
      (wanted) => now && wanted.kind === now.kind && signature(wanted) === signature(now),
    );
  });
}
