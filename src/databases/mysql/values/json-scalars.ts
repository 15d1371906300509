// Compares JSON scalars in the form that json.ts gives them: ":a" for a string, and "1.5e3:" for a number.
// No numeric type of MySQL holds every JSON number, so a number is compared by its sign, magnitude and digits.

import { Decimal } from "../../../core/scalars/exact-number";
import { param, sql, type Sql } from "../../portable/sql";
import { isJsonNumber } from "../../portable/values/json";

/** The number is sign × 0.digits × 10^magnitude. Zero has no digits. */
interface Parts<Count, Text> {
  readonly sign: Count;
  readonly magnitude: Count;
  readonly digits: Text;
}

function partsOf(value: unknown): Parts<number, string> {
  const number = new Decimal(String(value));
  const digits = number.toExponential().replace(/e.*|[-.]/g, "");
  return number.isZero() ? { sign: 0, magnitude: 0, digits: "" } : { sign: number.s, magnitude: number.e + 1, digits };
}

function partsSql(scalar: Sql): Parts<Sql, Sql> {
  const number = sql`LOWER(TRIM(TRAILING ':' FROM ${scalar}))`;
  const mantissa = sql`SUBSTRING_INDEX(${number}, 'e', 1)`;
  const exponent = sql`IF(LOCATE('e', ${number}), CAST(SUBSTRING_INDEX(${number}, 'e', -1) AS SIGNED), 0)`;
  const decimals = sql`IF(LOCATE('.', ${mantissa}), CHAR_LENGTH(SUBSTRING_INDEX(${mantissa}, '.', -1)), 0)`;
  const significant = sql`TRIM(LEADING '0' FROM REPLACE(REPLACE(${mantissa}, '-', ''), '.', ''))`;
  return {
    sign: sql`IF(${significant} = '', 0, IF(LEFT(${scalar}, 1) = '-', -1, 1))`,
    magnitude: sql`IF(${significant} = '', 0, ${exponent} + CHAR_LENGTH(${significant}) - ${decimals})`,
    digits: sql`TRIM(TRAILING '0' FROM ${significant})`,
  };
}

function isNumberSql(scalar: Sql): Sql {
  return sql`LEFT(${scalar}, 1) BETWEEN '-' AND '9'`;
}

/** The values go in one parameter, however many they are. */
export function amongScalarsSql(scalar: Sql, values: readonly unknown[]): Sql {
  const keys = values.map((value) => {
    if (!isJsonNumber(value)) return typeof value === "string" ? `:${value}` : `${String(value)}:`;
    const { sign, magnitude, digits } = partsOf(value);
    return `${sign} ${magnitude} ${digits}`;
  });
  const { sign, magnitude, digits } = partsSql(scalar);
  const key = sql`IF(${isNumberSql(scalar)}, CONCAT_WS(' ', ${sign}, ${magnitude}, ${digits}), ${scalar})`;
  const list = keys.map((each) => Buffer.from(each).toString("hex").toUpperCase()).join();
  return sql`FIND_IN_SET(HEX(${key}), ${param(list)}) > 0`;
}

/** Gives -1, 0 or 1 as the scalar is below, at or above the number or string. NULL if it is of another type. */
export function compareScalarSql(scalar: Sql, value: unknown): Sql {
  if (typeof value === "string")
    return sql`IF(LEFT(${scalar}, 1) = ':', STRCMP(${scalar}, ${param(`:${value}`)}), NULL)`;
  const [own, other] = [partsSql(scalar), partsOf(value)];
  const [sign, magnitude] = [other.sign, other.magnitude].map((count) => param(BigInt(count))) as [Sql, Sql];
  const bySize = sql`COALESCE(NULLIF(SIGN(${own.magnitude} - ${magnitude}), 0), STRCMP(${own.digits}, ${param(other.digits)}))`;
  return sql`IF(${isNumberSql(scalar)}, COALESCE(NULLIF(SIGN(${own.sign} - ${sign}), 0), ${sign} * ${bySize}), NULL)`;
}
