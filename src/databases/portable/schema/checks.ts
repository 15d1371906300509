// Neither MySQL nor SQLite can raise an error outside a trigger or a routine. So a migration checks data with a query, and
// fails if that gives a row. Migration files hold these queries, so their form is a stored format.

import type { QualifiedName } from "../../../core/model/model";
import type { OperationOf } from "../../../engine/migrate/operations";
import { quoteName } from "../sql";

/** A statement that gives a row with this column fails the migration, with that text. */
export const ERROR_COLUMN = "espalier_error";

/** All three arguments are SQL. */
export function errorSql(message: string, from: string, where: string): string {
  return `SELECT ${message} AS ${ERROR_COLUMN}\n  FROM ${from} WHERE ${where} LIMIT 1;`;
}

/** A migration must fail with `message` if `table` has a row that meets `where`. */
export interface DataCheck {
  readonly table: QualifiedName;
  readonly where: string;
  readonly message: string;
}

export function holdsNoValues({ table, column, failure }: OperationOf<"assertNoValues">): DataCheck {
  return { table, where: `${quoteName(column.name)} IS NOT NULL`, message: failure };
}

export function tableIsUnused({ table, failIfUsed }: OperationOf<"dropTable">): DataCheck | undefined {
  return failIfUsed === undefined ? undefined : { table, where: "TRUE", message: failIfUsed };
}

/** A column that holds only its constant default has nothing to lose. `differs` compares two values exactly. */
export function columnIsUnused(
  { table, column, failIfUsed }: OperationOf<"dropColumn">,
  differs: (a: string, b: string) => string,
): DataCheck | undefined {
  if (failIfUsed === undefined) return undefined;
  const name = quoteName(column.name);
  const constant = /^(?:-?[\d.]+|\(?\w*'[^]*'\)?)$/.exec(column.default ?? "")?.[0];
  const where = `${name} IS NOT NULL${constant === undefined ? "" : ` AND ${differs(name, constant)}`}`;
  return { table, where, message: failIfUsed };
}
