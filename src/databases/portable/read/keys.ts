// How a statement is told the keys of the rows that it is to read, or those of their parents.

import type { Field } from "../../../core/model/model";
import type { Bindings } from "../../../engine/plan/inputs";
import type { FieldExpression } from "../../../engine/plan/rows";
import type { KeyTexts } from "../../../engine/read/reader";
import type { Connections } from "../database";
import {
  bind,
  bindInline,
  type CompiledStatement,
  type DriverValue,
  raw,
  sql,
  type Sql,
  sqlText,
  type Statement,
} from "../sql";
import { textParameter } from "../values/operators";
import type { Equality } from "../values/values";
import { inAnyCaseSql, valueSql } from "./condition";
import type { ReadContext, SqlContext } from "./context";
import type { Row } from "./select";
import type { SqlRow } from "./table";

/** What one statement is run for. It follows the request's own bindings. */
export interface KeyBatch {
  readonly keys: readonly KeyTexts[];
  readonly parents: readonly Row[];
}

export function bindBatch(
  { values, connections }: ReadContext,
  compiled: CompiledStatement,
  bindings: Bindings,
  batch: KeyBatch,
): Statement {
  const all = [...bindings, batch];
  const statement = bind(compiled, all);
  if (statement.values.length <= connections.maxParameters) return statement;
  const spell = (value: DriverValue) => {
    if (typeof value === "string") return sqlText(values.literal(value));
    // Only with an exponent is a number a double. The space keeps two minus signs from starting a comment.
    if (typeof value === "number") return ` ${value.toExponential()}`;
    return Buffer.isBuffer(value) ? `X'${value.toString("hex")}'` : ` ${String(value)}`;
  };
  return { text: bindInline(compiled, all, spell), values: [] };
}

export function batchOf(bindings: Bindings): KeyBatch {
  return bindings.at(-1) as KeyBatch;
}

/** The values that a key is compared with. */
export interface Sought {
  readonly fields: readonly FieldExpression[];
  readonly equality: Equality;
  readonly ignoreCase?: readonly Field[];
}

export interface KeysSql {
  /** The table of keys. A single key needs none. */
  readonly from?: Sql;
  readonly alias?: Sql;
  /** The key's position in its batch, from 1. Rows are matched to keys by it, since `abc` may find `ABC`. */
  readonly ordinal: Sql;
  matches(row: SqlRow): Sql[];
}

/** One key of the batch, as parameters. Past the end of the batch it matches nothing. */
export function oneKeySql({ values }: SqlContext, { fields, equality, ignoreCase }: Sought, position = 0): KeysSql {
  const part = (index: number) => (bindings: Bindings) => batchOf(bindings).keys[position]?.[index] ?? null;
  return {
    ordinal: raw(String(position + 1)),
    matches: (row) =>
      fields.map((field, index) =>
        ignoreCase?.includes(field.field)
          ? inAnyCaseSql(field, row, textParameter(part(index)))
          : sql`(${values.of(field.form).test("eq", valueSql(field, row), part(index), equality)})`,
      ),
  };
}

export function allKeysSql({ values }: SqlContext, { fields, equality, ignoreCase }: Sought): Required<KeysSql> {
  const forms = fields.map(({ form }) => form);
  const alias = sql`_k`;
  const table = values.keyTable(forms, alias, (bindings) => batchOf(bindings).keys);
  return {
    from: table.from,
    alias,
    ordinal: table.ordinal,
    matches: (row) =>
      fields.map((field, index) =>
        ignoreCase?.includes(field.field)
          ? inAnyCaseSql(field, row, table.value(index))
          : sql`(${table.matches(index, valueSql(field, row), equality)})`,
      ),
  };
}

export const MAX_KEYS = 20_000;

/** As JSON in UTF-8, a character takes at most this many bytes. */
const BYTES_PER_CHARACTER = 6;

/** Splits keys so that each part, with the rest of its statement, can be sent. */
export function inBatches(keys: readonly KeyTexts[], { maxStatementBytes }: Connections, maxKeys = MAX_KEYS) {
  const batches: KeyTexts[][] = [];
  let room = 0;
  for (const key of keys) {
    const size = key.reduce((sum, text) => sum + (text?.length ?? 0) + 2, 0) * BYTES_PER_CHARACTER;
    const last = batches.at(-1);
    if (last && last.length < maxKeys && size <= room) last.push(key);
    else {
      batches.push([key]);
      room = maxStatementBytes / 2;
    }
    room -= size;
  }
  return batches;
}
