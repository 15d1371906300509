import type { Sql } from "../../databases/postgres/sql";

export type Rounding = "HALF_UP" | "HALF_EVEN" | "DOWN";

/** From `@column`, with defaults filled in. For a list it describes one item. */
export interface ColumnFormat {
  /**
   * The SQL type without modifiers, as `format_type` spells it: `integer`, `character varying`, `character`,
   * `timestamp with time zone`. A native enum's is its quoted name; an encrypted field's is `text`.
   */
  readonly type: string;
  readonly length?: number;
  /** Digits of a numeric, or fraction digits of a time type. */
  readonly precision?: number;
  readonly scale?: number;
  readonly round?: Rounding;
}

/** How one scalar or enum value is kept in one kind of column. `ValueForm` says what each conversion promises. */
export interface Storage {
  readonly toText: (value: unknown) => string;
  readonly toOperand: (value: unknown) => string;
  /** Takes the read value's text, or the column's own. Throws when it is no value of this type. */
  readonly fromText: (text: string) => unknown;
  readonly toWire: (value: unknown) => unknown;

  /** The SQL type of operands, which compares with the read value. */
  readonly type: string;
  /** The types that text is cast through to be written; `type` by default. */
  readonly writeCasts?: readonly string[];
  /** The types that the column is cast through to be read; none by default. */
  readonly readCasts?: readonly string[];
  /** Where a cast to `type` is not enough. */
  readonly operand?: (text: Sql) => Sql;
  readonly rank?: (value: Sql) => Sql;
  /** The wire value as JSON text. Absent where only JavaScript can make it. */
  readonly json?: (value: Sql) => Sql;
  /** True for the values that `json` is right for; all by default. */
  readonly ordinary?: (value: Sql) => Sql;
  /** Whether `to_json` of an array of these is its wire value. */
  readonly nativeJson?: boolean;
}
