import { arrayText, join, param, raw, sql, type Parameter, type Sql } from "../../common/sql";
import type { Field } from "../../model/model";
import type { ValueForms } from "../../values/form";
import { storedSql } from "../table";

/** The table's row, and the row of parameters that is joined to it. */
export const ROW = raw("w_row");
const GIVEN = raw("w_given");

/** Which row of parameters it is, from 1. */
export const ORDINAL = sql`${GIVEN}.n`;

/** Rows of parameters, sent as one array for each column, so that the statement's text does not depend on how many. */
export class Batch {
  readonly #columns: Sql[] = [];

  constructor(private readonly size: number) {}

  /** Adds a column, and gives the `text` expression that reads it. */
  column(texts: readonly Parameter[]): Sql {
    // A planner that sees the array's length plans each short one anew, and scans the whole table for a long one.
    this.#columns.push(sql`unnest((SELECT ${param(arrayText(texts))}::text[]))`);
    return sql`${GIVEN}.${raw(`c${this.#columns.length}`)}`;
  }

  /** For a FROM list, once all columns are added. */
  source(): Sql {
    if (this.#columns.length === 0) return sql`${countTo(this.size)} ${GIVEN}(n)`;
    const names = raw(this.#columns.map((_, index) => `c${index + 1}`).join(", "));
    return sql`ROWS FROM (${join(this.#columns)}) WITH ORDINALITY ${GIVEN}(${names}, n)`;
  }
}

/** The numbers from 1 to `count`, which is hidden from the planner like a batch's length. */
export function countTo(count: number): Sql {
  return sql`generate_series(1, (SELECT ${param(String(count))}::int))`;
}

/** Some rows, each named by its texts of `fields`. */
export interface Keys {
  readonly fields: readonly Field[];
  readonly texts: readonly (readonly Parameter[])[];
  /** They are texts to write, so the stored row is the one that writing them would clash with. */
  readonly asWritten?: boolean;
}

export function readSql(forms: ValueForms, field: Field, alias = ROW): Sql {
  return forms.of(field).read(storedSql(field, alias));
}

export function textSql(forms: ValueForms, field: Field, alias = ROW): Sql {
  return sql`(${readSql(forms, field, alias)})::text`;
}

/** The condition that joins `ROW` to its row of `batch`. */
export function keysSql(forms: ValueForms, batch: Batch, { fields, texts, asWritten }: Keys): Sql {
  const tests = fields.map((field, index) => {
    const form = forms.of(field);
    const text = batch.column(texts.map((key) => key[index] ?? null));
    return sql`${readSql(forms, field)} = ${asWritten ? form.read(form.write(text)) : form.operand(text)}`;
  });
  return join(tests, " AND ");
}
