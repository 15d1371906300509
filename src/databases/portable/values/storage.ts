// What each dialect supplies, from which create-values.ts makes the `Values`.

import type { AggregateFunction } from "../../../core/api/aggregate-functions";
import type { FieldTextForm, StoredSpec } from "../../../core/model/database-types";
import type { ColumnFormat, Model } from "../../../core/model/model";
import type { ScalarName } from "../../../core/scalars/names";
import type { TextForm } from "../../../core/scalars/scalar";
import type { DateBucket } from "../../../engine/plan/outputs";
import type { Operand } from "../../../engine/plan/rows";
import type { ActualColumns } from "../../common/actual-columns";
import type { Connections } from "../database";
import type { DriverValue, Sql } from "../sql";
import type { TypeFamily, TypeTable } from "./column-types";
import type { PathQuery } from "./json-paths";

export type Cell = NonNullable<DriverValue>;

/** Says where an operand lies that the column cannot hold: next to `text`, with no value of the column in between. */
export interface Neighbour {
  readonly text: string;
  readonly operandIs: "below" | "above";
}

/** How the values of a type are kept in one kind of column, or in the result of an expression. */
export interface Storage {
  /** Its `toText` refuses what the column would change. */
  readonly form: FieldTextForm;
  /** The type of a parameter, for a dialect that has to send it as text. */
  readonly kind: "integer" | "real" | "text" | "blob";
  /** Gives the parameter for a canonical text. */
  readonly cell: (text: string) => Cell;
  /** Gives the canonical text of a selected value, or an `invalidText`. */
  readonly text: (cell: Cell) => string | null;
  /** A fast path from a valid result of `text` to the wire value as JSON. Undefined leaves it to `form`. */
  readonly json?: (text: string) => string | undefined;
  /** What the column holds in place of NULL, if it is NOT NULL and its field is optional. */
  readonly nullCell?: Cell;
  /** Gives undefined for an operand that `cell` takes as it is. */
  readonly neighbour?: (text: string) => Neighbour | undefined;

  /** Makes a read value from a parameter. */
  readonly typed?: (parameter: Sql) => Sql;
  /** Makes what to assign to the column from a parameter. */
  readonly assigned?: (parameter: Sql) => Sql;
  /** Makes what to assign to the column from the model's own SQL, and fails where the column would round it. */
  readonly assignedExactly?: (expression: Sql) => Sql;
  readonly read?: (stored: Sql) => Sql;
  /** Set if all that `read` does is to turn this value into NULL. Tests and order can then use the column's index. */
  readonly readsAsNull?: Sql;
  /** Whether `text` also takes what is stored, and then explains a value that `read` turns into NULL. */
  readonly selectsStored?: boolean;
  readonly select?: (value: Sql) => Sql;
  /** Makes a stored value fit for the model's own SQL. */
  readonly reference?: (stored: Sql) => Sql;

  /** Set if read values do not sort as they should. */
  readonly order?: Order;
  /** Set if the column's collation takes different texts as equal. Gives a value that compares exactly. */
  readonly exact?: (value: Sql) => Sql;
  /** Storages with the same name compare their read values directly. */
  readonly comparison?: string;
  /** Gives the two sides of `=` for a read value and one of a storage with another `comparison`. */
  readonly sides?: (value: Sql, other: Sql, otherStorage: Storage) => readonly [Sql, Sql];
  /** Without an entry, `min` and `max` are those of SQL. */
  readonly aggregates?: Partial<Record<Exclude<AggregateFunction, "countDistinct">, (value: Sql) => Sql>>;
}

export interface Order {
  readonly rank: (value: Sql) => Sql;
  /** Gives the rank of an operand, where JavaScript does that better than `rank`. */
  readonly operand?: (text: string) => Sql;
  /** Whether values of equal rank are equal, as 2.5 and 2.50 are. */
  readonly decidesEquality: boolean;
  /** Whether the column's indexes hold the rank, and not the value. */
  readonly isIndexed?: boolean;
}

export type ListOperator = "eq" | "hasAll" | "hasAny";
export type JsonOperator = "eq" | "jsonContains" | "hasKey";

/** The part of a dialect's values that needs no connection. */
export interface StorageSyntax {
  readonly table: TypeTable;
  readonly columns: Pick<ActualColumns<unknown>, "cached">;
  literal(text: string): Sql;
  /** The storage of a column. `spec` is absent for a value that has none. */
  column(base: ScalarName, format: ColumnFormat, spec?: StoredSpec): Storage;
  /** The storage of a value that SQL computes. Its `read` converts an expression of any suitable type. */
  expression(base: ScalarName, format: ColumnFormat): Storage;
  /** Adapts the storage of a list, which is JSON text, to its column. */
  listColumn(list: Storage, spec: StoredSpec): Storage;
  /** Gives the text of a JSON scalar without its quotes, and NULL for JSON's null. */
  unquote(json: Sql): Sql;
  /** Gives the JSON text if it is an array, or else NULL. */
  onlyArray(json: Sql): Sql;
  matchesRegExp(text: Sql, pattern: string): Sql;
  /** Converts the text of a valid wire value, where the `read` of an expression does not take that. */
  fromWire(base: ScalarName, text: Sql): Sql;
}

export interface ValueSyntax extends StorageSyntax {
  inspect(connections: Connections, model: Model): Promise<void>;
  /** Gives the JSON text under a key of an object, or NULL. Without `takesNumbers`, a number may lose digits. */
  jsonKey(json: Sql, key: string, takesNumbers: boolean): Sql;
  withoutKeys(json: Sql, keys: readonly { readonly name: string; readonly visible: Sql }[]): Sql;
  concat(...texts: readonly Sql[]): Sql;
  /** `pattern` is one for LIKE, with backslash as the escape character. */
  like(value: Sql, pattern: Operand, storage: Storage, anyCase: boolean): Sql;
  /** What the index of a key that ignores case holds for a text. */
  caseKey(text: Sql): Sql;
  /** The column that holds the `caseKey` of another, where an index cannot be on an expression. */
  caseKeyColumn?(column: string): string;
  /** `items` is a parameter that holds a JSON array in the form of the list. */
  listTest(operator: ListOperator, family: TypeFamily, list: Sql, items: string): Sql;
  listLength(list: Sql): Sql;
  /** `operand` is JSON text, or for `hasKey` the key. */
  jsonTest(operator: JsonOperator, json: Sql, operand: string): Sql;
  /** Takes the arguments of `pathQuery`. */
  jsonPathTest(json: Sql, path: string, operator: PathQuery["operator"], operand: string): Sql;
  bucket(base: ScalarName, value: Sql, bucket: DateBucket): Sql;
  /** `rows` is a parameter that holds a JSON array of arrays of texts. Bytes are in hexadecimal. */
  textTable(rows: Sql, alias: Sql, kinds: readonly Storage["kind"][]): TextTable;
}

export interface TextTable {
  readonly from: Sql;
  /** The row's position, from 1. */
  readonly ordinal: Sql;
  /** Each is what a parameter of its kind would be. */
  readonly cells: readonly Sql[];
}

/** Adds a check, which throws, to the text that a form writes. */
export function checking(form: TextForm, check: (text: string) => void): TextForm {
  return {
    ...form,
    toText(value) {
      const text = form.toText(value);
      check(text);
      return text;
    },
  };
}

export function cellText(cell: Cell): string {
  return typeof cell === "object" ? `\\x${cell.toString("hex")}` : String(cell);
}

export function quoted(text: string): string {
  return `"${text}"`;
}
