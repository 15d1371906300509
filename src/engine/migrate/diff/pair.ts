import type { ColumnLayout, TableLayout } from "../layout/layout";

/** A part as it was, if it was there, and as it will be. */
export interface Pair<T> {
  readonly before?: T;
  readonly after: T;
}

export interface Removed<T> {
  readonly before: T;
  /** By `--drop`. Otherwise it only makes way for a rename, and must be empty. */
  readonly asked: boolean;
  /** Another part needs its name, so it goes before the renames. */
  readonly inTheWay: boolean;
}

export interface TablePair extends Pair<TableLayout> {
  readonly columns: readonly Pair<ColumnLayout>[];
  readonly removed: readonly Removed<ColumnLayout>[];
}

export interface DiffOptions {
  /** `table` or `table.column`, each perhaps after a schema. Names of what is not unmapped are ignored. */
  readonly drop?: readonly string[];
  /** For the embedded database: all steps fit one transaction, and an undone rename is renamed back. */
  readonly following?: boolean;
}

/** The name after the change of what was the column `name`; undefined if it is dropped. */
export function columnAfter(table: TablePair, name: string): string | undefined {
  return table.columns.find(({ before }) => before?.name === name)?.after.name;
}

/** The same while rows are filled, when most dropped columns are still there. */
export function nameWhileFilling(table: TablePair, name: string): string | undefined {
  const dropped = table.removed.find(({ before }) => before.name === name);
  return dropped && !dropped.inTheWay ? name : columnAfter(table, name);
}
