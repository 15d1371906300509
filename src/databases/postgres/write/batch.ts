// Rows of parameters. A statement's text depends on its columns and not on their values, so it is compiled once.

import { defined } from "../../../core/common/errors";
import { EMPTY, join, type LateParameter, param, raw, sql, type Sql } from "../sql";
import type { Cell, ColumnValues, Keys, Text } from "../../../engine/write/writer";
import type { Field } from "../../../core/model/model";
import { cellPositions, cellTexts, hasPassedKeys, passedKeySql } from "../read/passed-keys";
import { storedSql } from "../read/table";
import type { ValueForms } from "../../../core/values/form";
import { allEqualSql, equalInAnyCaseSql, operatorSql, type FieldValue } from "../values/comparison";
import { sqlFormOf } from "../values/sql-form";
import { listText } from "../../../core/values/list-text";

/** The table's row, and the row of parameters that is joined to it. */
export const ROW = raw("w_row");
const GIVEN = raw("w_given");

/** Which row of parameters it is, from 1. */
export const ORDINAL = sql`${GIVEN}.n`;

/** Where a statement's bindings hold its columns, and its count of rows. The viewer's claims come first. */
const BOUND_COLUMNS = 1;
const SIZE = 2;

export class Batch {
  readonly #columns: Sql[] = [];
  readonly #texts = new Map<ColumnValues, Sql>();

  constructor(
    /** All the columns of the statement, in the order of its bindings. */
    private readonly bound: readonly ColumnValues[],
    /** There is one row, whose values are plain parameters. That spares the planner a join. */
    private readonly single = false,
  ) {}

  /** The `text` expression that reads the column. */
  text(column: ColumnValues): Sql {
    const known = this.#texts.get(column);
    if (known) return known;
    const index = this.bound.indexOf(column);
    const bound = (type: Sql, toTexts: (cells: readonly Cell[]) => readonly Text[]): Sql => {
      const value: LateParameter = (bindings) => {
        const texts = toTexts(defined((bindings[BOUND_COLUMNS] as ColumnValues[])[index], "a bound column").cells);
        return this.single ? (texts[0] ?? null) : listText(texts);
      };
      return sql`${param(value)}::${type}${this.single ? EMPTY : sql`[]`}`;
    };
    let cells = bound(sql`text`, (texts) => texts as readonly Text[]);
    if (hasPassedKeys(column.cells)) {
      const [texts, positions] = [bound(sql`text`, cellTexts), bound(sql`int`, cellPositions)];
      // The whole column is worked out first, since the statement's own rows may pass keys too.
      cells = this.single
        ? passedKeySql(texts, positions)
        : sql`ARRAY(SELECT ${passedKeySql(sql`cell.t`, sql`cell.p`)} FROM unnest(${texts}, ${positions}) cell(t, p))`;
    }
    // A planner that sees the array's length plans again for each short one, and scans the whole table for a long one.
    this.#columns.push(this.single ? cells : sql`unnest((SELECT ${cells}))`);
    const text = sql`${GIVEN}.${raw(`c${this.#columns.length}`)}`;
    this.#texts.set(column, text);
    return text;
  }

  /** For a FROM list, once all columns are added. */
  source(): Sql {
    const names = raw([...this.#columns.map((_, index) => `c${index + 1}`), "n"].join(", "));
    if (this.single) return sql`(SELECT ${join([...this.#columns, sql`1::bigint`])}) ${GIVEN}(${names})`;
    if (this.#columns.length === 0) return sql`${countTo((bindings) => String(bindings[SIZE]))} ${GIVEN}(n)`;
    return sql`ROWS FROM (${join(this.#columns)}) WITH ORDINALITY ${GIVEN}(${names})`;
  }
}

/** The numbers from 1 to `count`, which is hidden from the planner like a batch's length. */
export function countTo(count: string | LateParameter): Sql {
  return sql`generate_series(1, (SELECT ${param(count)}::int))`;
}

export function fieldValueSql(forms: ValueForms, field: Field, alias = ROW): Sql {
  return sqlFormOf(forms.of(field)).read(storedSql(field, alias));
}

export function fieldValue(forms: ValueForms, field: Field, alias = ROW): FieldValue {
  return { spec: field, sql: fieldValueSql(forms, field, alias) };
}

type FieldsOfRow = readonly [fields: readonly Field[], alias: Sql];

/** Tests whether the fields of one row equal those of another. An index can find the first. */
export function equalFieldsSql(forms: ValueForms, [sought, alias]: FieldsOfRow, [known, other]: FieldsOfRow): Sql {
  return allEqualSql(
    sought.map((field, index) => [
      fieldValue(forms, field, alias),
      fieldValue(forms, defined(known[index], "a field to compare with"), other),
    ]),
  );
}

export function valuesSql(forms: ValueForms, fields: readonly Field[], alias = ROW): Sql {
  return join(fields.map((field) => fieldValueSql(forms, field, alias)));
}

export function textSql(forms: ValueForms, field: Field): Sql {
  return sql`(${fieldValueSql(forms, field)})::text`;
}

/** The condition that joins `ROW` to its row of `batch`. */
export function matchSql(forms: ValueForms, batch: Batch, keys: Keys, asWritten = false): Sql {
  const tests = keys.map((column) => {
    const form = sqlFormOf(forms.of(column.field));
    const text = batch.text(column);
    const given = asWritten ? form.read(form.write(text)) : form.operand(text);
    if (column.ignoreCase) return equalInAnyCaseSql(column.field, fieldValueSql(forms, column.field), given);
    return sql`${fieldValueSql(forms, column.field)} ${operatorSql(column.field, "=")} ${given}`;
  });
  return join(tests, " AND ");
}
