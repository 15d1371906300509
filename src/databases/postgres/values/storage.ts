import type { FieldTextForm } from "../../../core/model/database-types";
import type { Sql } from "../sql";

/**
 * How a scalar or an enum is stored in one type of column. Its `fromText` takes canonical text, the text of a read
 * value, or the column's own output.
 */
export interface Storage extends FieldTextForm {
  /** The SQL type of operands, which compares with the read value. */
  readonly type: string;
  /** The types that text is cast through when it is written. The default is `type`. */
  readonly writeCasts?: readonly string[];
  /** The types that the column is cast through when it is read. The default is none. */
  readonly readCasts?: readonly string[];
  /** The types that the text of an operand is cast through. The default is `type`. */
  readonly operandCasts?: readonly string[];
  /** Makes an operand from its text, where casts are not enough. */
  readonly operand?: (text: Sql) => Sql;
  /** Gives what to sort and compare by, where that is not the value itself. */
  readonly rank?: (value: Sql) => Sql;
  /** Gives the wire value as JSON text. It is absent where only JavaScript can make that. */
  readonly json?: (value: Sql) => Sql;
  /** Tests whether `json` is correct for a value. Without this test it always is. */
  readonly jsonIsExact?: (value: Sql) => Sql;
  /** Whether `to_json` of an array of these values is the wire value of the list. */
  readonly nativeJson?: boolean;
}
