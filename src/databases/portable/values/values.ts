// How values are stored, compared and read on MySQL, MariaDB and SQLite. The reader, the writer and the TypeORM adapter
// make no SQL for a value themselves. They get it from these interfaces, which each dialect implements.

import type { Field, Model } from "../../../core/model/model";
import type { ValueForm } from "../../../core/values/form";
import type { PathTest, TestCondition } from "../../../engine/plan/condition";
import type { DateBucket } from "../../../engine/plan/outputs";
import type { AggregateExpression, Operand } from "../../../engine/plan/rows";
import type { KeyTexts } from "../../../engine/read/reader";
import type { Connections } from "../database";
import type { DriverValue, Sql } from "../sql";

/** The values of one model in one open database. */
export interface Values {
  of(form: ValueForm): ValueSql;
  /** Learns the columns' actual types and collations. Until then, they are as the model says. */
  inspect(connections: Connections, model: Model): Promise<void>;

  /** A string literal. */
  literal(text: string): Sql;
  /** What is stored for an `@extra` field, from what its JSON field stores. */
  extraKey(field: Field, container: Sql): Sql;
  /** A JSON field's read value without each key, on the rows where that key's `visible` is not true. */
  withoutKeys(json: Sql, keys: readonly { readonly name: string; readonly visible: Sql }[]): Sql;
  /** Tests a JSON field's read value. It leaves `negated` to the caller. */
  testPath(test: PathTest, json: Sql): Sql;
  /** Tests a field of the row called `alias` against a text, as the index of its `@unique(ignoreCase:)` does. */
  equalsInAnyCase(field: Field, alias: Sql, text: Sql): Sql;
  /** Aggregates a read value. The result is a read value of `aggregate.form`. */
  aggregate(aggregate: AggregateExpression & { readonly of: unknown }, value: Sql): Sql;
  /** Truncates a read value of `form` to the start of its bucket. */
  bucket(form: ValueForm, value: Sql, bucket: DateBucket): Sql;
  /** A table with a row for each key, which can be joined to the indexed columns that `forms` describe. */
  keyTable(
    forms: readonly ValueForm[],
    alias: Sql,
    keys: (bindings: readonly unknown[]) => readonly KeyTexts[],
  ): KeyTable;
}

/**
 * Which values count as equal:
 * - `exact`: only the same value, as for a filter or a lookup;
 * - `collation`: those that the column's own comparison takes as equal, as a foreign key or a unique key does.
 */
export type Equality = "exact" | "collation";

export interface KeyTable {
  /** The item for `FROM`, with its alias. */
  readonly from: Sql;
  /** The key's position, from 1. */
  readonly ordinal: Sql;
  /** One part of the key, as a read value of its form. */
  value(index: number): Sql;
  /** Tests whether a read value equals one part of the key. */
  matches(index: number, value: Sql, equality: Equality): Sql;
}

/** The SQL and the conversions for the values of a `ValueForm`. */
export interface ValueSql {
  /** Gives the *read value*, which filters, order and keys see. A plain column is left bare, for its index. */
  read(stored: Sql): Sql;
  /** Gives what a `{field}` in the model's own SQL stands for. */
  reference(stored: Sql): Sql;
  /** Gives what to select, so that a read value arrives unchanged. `text` and `json` take that cell. */
  select(value: Sql): Sql;
  /** Is `select(read(stored))`, except that a stored value which reads as NULL because it is invalid is kept. */
  selectStored(stored: Sql): Sql;
  /** Gives a cell's canonical text. For a value that the model cannot represent, it is one that `fromText` refuses. */
  text(cell: DriverValue): string | null;
  /** Gives a cell's text in a response, as engine/read/reader.ts describes it for a `value`. */
  json(cell: DriverValue): string;

  /** Gives what to assign to the column, from the result of `toText`. */
  write(text: Operand): Sql;
  /** Gives the read value that the column would have after `write`. */
  written(text: Operand): Sql;
  /** Tests a read value. The result may be NULL where the value is NULL, except for `isNull`. */
  test(operator: TestCondition["operator"], value: Sql, operand: Operand, equality?: Equality): Sql;
  /** Tests whether a read value equals one of another form, as the two ends of a link do. */
  equals(value: Sql, other: { readonly form: ValueForm; readonly value: Sql }, equality: Equality): Sql;
  /** Gives what to sort a read value by. It is the order that `lt` and `gt` test. */
  rank(value: Sql, nullable?: boolean): Sql;
  /** Gives what to group a read value by, so that only equal values share a group. */
  groupKey(value: Sql): Sql;
  /** Whether `exact` and `collation` mean the same for the column. */
  readonly comparesExactly: boolean;
}
