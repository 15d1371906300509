// The SQL functions that queries use besides SQLite's own. They run in the process that holds the connection, so this
// file imports little. Nothing that is stored in a database may use them, since other programs open it too.

import { isUtf8 } from "node:buffer";
import type { Database } from "better-sqlite3";
import type { Bucket } from "../../../core/api/aggregates";
import { isJsonObject, parseJson } from "../../../core/common/json";
import { Decimal } from "../../../core/scalars/exact-number";
import { lengthInMicros, printInterval, readInterval, type Interval } from "../../../core/scalars/interval";
import { jsonbText, jsonContains } from "../../portable/values/json";
import { pathMatcher, pathQuery, type PathQuery } from "../../portable/values/json-paths";
import { momentText, storedMoment, type MomentKind } from "../../portable/values/moments";
import { SUM_OUT_OF_RANGE, TOO_MANY_DIGITS, WOULD_CHANGE } from "../../portable/values/refusal";
import { localChanges, offsetAt, zoneOffsets } from "../../portable/values/zones";
import { DOUBLE_DIGITS } from "./column-types";
import { add, average, computedDigits, decimalKey, divide, printScaled, scaledOf, type Scaled } from "./decimals";

type Value = string | number | bigint | Buffer | null;

/** Each takes a value that is not NULL, and then constants. */
const FUNCTIONS: Readonly<
  Record<string, (value: NonNullable<Value>, ...rest: never[]) => Value | boolean | undefined>
> = {
  lower: (text) => lowerCase(String(text)),
  text(value, bytes: Buffer) {
    if (typeof value !== "string" || !value.includes("\ufffd") || isUtf8(bytes)) return value;
    // The file's encoding may be UTF-16, in either byte order.
    const wide = Buffer.from(value, "utf16le");
    return wide.equals(bytes) || wide.swap16().equals(bytes) ? value : bytes;
  },
  regexp: (text, pattern: string) => new RegExp(pattern).test(String(text)),
  real: (value) => (typeof value === "number" || computedDigits(value) === undefined ? value : Number(value)),
  integer: (value) => (typeof value === "bigint" ? value : toInteger(toDecimal(value, 0n, "round"))),
  cell: (text) => (/^-?\d+$/.test(String(text)) ? toInteger(text) : Number(text)),
  base64: (text) => Buffer.from(String(text), "base64"),
  uuid: (text) =>
    String(text)
      .toLowerCase()
      .replace(/^(\w{8})(\w{4})(\w{4})(\w{4})(\w{12})$/, "$1-$2-$3-$4-$5"),
  moment(stored, kind: MomentKind) {
    const text = typeof stored === "string" ? momentText(stored, kind) : undefined;
    return text && storedMoment(text);
  },
  bucket,
  duration_key: (text) => unlessInvalid(() => decimalKey(String(lengthInMicros(readInterval(text))))),
  decimal_key(value) {
    const digits = typeof value === "number" ? new Decimal(value).toFixed() : computedDigits(value);
    return digits && decimalKey(digits);
  },
  decimal: toDecimal,
  number: toNumber,
  json(json, operator: string, operand: string) {
    const value = unlessInvalid(() => parseJson(String(json)));
    if (value === undefined) return false;
    if (operator === "hasKey") return isJsonObject(value) && Object.hasOwn(value, operand);
    const other = parseJson(operand);
    return operator === "eq" ? jsonbText(value, true) === jsonbText(other, true) : jsonContains(value, other);
  },
  json_path: (json, path: string, operator: PathQuery["operator"], operand: string) =>
    pathMatcher(pathQuery(path, operator, operand))(unlessInvalid(() => parseJson(String(json)))),
  list(list, operator: string, family: string, operand: string) {
    const held = unlessInvalid(() => itemKeys(String(list), family));
    if (held === undefined) return false;
    const wanted = itemKeys(operand, family);
    if (operator === "eq") return held.length === wanted.length && held.every((item, at) => item === wanted[at]);
    const items = new Set(held);
    return operator === "hasAny" ? wanted.some((item) => items.has(item)) : wanted.every((item) => items.has(item));
  },
};

/** Lowers each character by itself, as PostgreSQL does. JavaScript would make two of İ, and a final Σ a ς. */
export function lowerCase(text: string): string {
  return text.replaceAll("İ", "i").replaceAll("Σ", "σ").toLowerCase();
}

export function unlessInvalid<T>(convert: () => T): T | undefined {
  try {
    return convert();
  } catch {
    return undefined;
  }
}

function itemKeys(list: string, family: string): string[] {
  return (parseJson(list) as unknown[]).map((item) => {
    if (item === null) return "\0";
    if (typeof item !== "string" || family === "json") return jsonbText(item, true);
    if (family === "uuid") return item.toLowerCase();
    return family === "decimal" && item.includes(".") ? item.replace(/\.?0*$/, "") : item;
  });
}

/** Gives a computed number as text. One that is no number is passed on, and becomes an error on its field. */
function toDecimal(value: NonNullable<Value>, scale: bigint | null, mode: "round" | "cut" | "refuse"): Value {
  const digits = computedDigits(value);
  if (digits === undefined || scale === null) return digits ?? value;
  const number = scaledOf(mode === "cut" ? new Decimal(digits).toFixed(Number(scale), Decimal.ROUND_DOWN) : digits);
  const text = printScaled(divide(number, 1n, Number(scale)));
  if (mode === "refuse" && decimalKey(text) !== decimalKey(digits)) throw new Error(WOULD_CHANGE);
  return text;
}

/** Digits that 64 bits cannot hold become a double, as they do in SQLite's own arithmetic. */
function toInteger(digits: Value): Value {
  if (typeof digits !== "string" || !/^-?\d+$/.test(digits)) return digits;
  return BigInt.asIntN(64, BigInt(digits)) === BigInt(digits) ? BigInt(digits) : Number(digits);
}

/** Makes a number for the model's own SQL from a decimal that is text. */
function toNumber(value: NonNullable<Value>): Value {
  const digits = typeof value === "string" ? computedDigits(value) : undefined;
  if (digits === undefined) return value;
  const integer = toInteger(digits);
  if (typeof integer === "bigint") return integer;
  if (new Decimal(digits).precision() > DOUBLE_DIGITS) throw new Error(TOO_MANY_DIGITS);
  return Number(digits);
}

function bucket(stored: NonNullable<Value>, unit: Bucket, zone: string): Value {
  const [text, known] = [String(stored), zoneOffsets(zone)];
  const isDate = text.length === "2026-01-02".length;
  const seconds = Date.parse(isDate ? text : `${text.slice(0, 19).replace(" ", "T")}Z`) / 1000;
  if (Number.isNaN(seconds)) return stored;
  const day = new Date((seconds + offsetAt(known, seconds)) * 1000);
  day.setUTCHours(0, 0, 0);
  const month = day.getUTCMonth();
  if (unit === "WEEK") day.setUTCDate(day.getUTCDate() - ((day.getUTCDay() + 6) % 7));
  else if (unit !== "DAY") day.setUTCMonth({ MONTH: month, QUARTER: month - (month % 3), YEAR: 0 }[unit], 1);
  const local = day.getTime() / 1000;
  const start = new Date((local - offsetAt({ ...known, changes: localChanges(known) }, local)) * 1000).toISOString();
  return isDate ? start.slice(0, text.length) : storedMoment(start);
}

/** Adds values up. The first that `read` does not take becomes the result, and so an error on its field. */
interface Summing<Total> {
  readonly read: (value: NonNullable<Value>, scale: bigint | null) => Total | undefined;
  readonly add: (a: Total, b: Total) => Total;
  readonly sum: (total: Total) => Value;
  readonly avg: (total: Total, count: number) => Value;
}

const DECIMALS: Summing<Scaled> = {
  read(value, scale) {
    const digits = typeof value === "number" && scale === null ? new Decimal(value).toFixed() : computedDigits(value);
    return digits === undefined ? undefined : add(scaledOf(digits), { units: 0n, scale: Number(scale) });
  },
  add,
  sum: printScaled,
  avg: (total, count) => printScaled(average(total, BigInt(count))),
};

/** SQLite's own sum corrects its rounding errors, and so differs from that of other databases in the last digit. */
const FLOATS: Summing<number> = {
  read: (value) => (typeof value === "number" || typeof value === "bigint" ? Number(value) : undefined),
  add: (a, b) => a + b,
  sum: (total) => total,
  avg: (total, count) => total / count,
};

const DURATIONS: Summing<Interval> = {
  read: (value) => unlessInvalid(() => readInterval(value)),
  add: (a, b) => ({ months: a.months + b.months, days: a.days + b.days, micros: a.micros + b.micros }),
  sum(total) {
    const text = printInterval(total);
    if (!unlessInvalid(() => readInterval(text))) throw new Error(SUM_OUT_OF_RANGE);
    return text;
  },
  // As on PostgreSQL, what is left of the months becomes days, and what is left of those becomes time.
  avg(total, count) {
    const toMicros = (number: number) => roundToEven(number * 1e6) / 1e6;
    const [months, days] = [Number(total.months) / count, Number(total.days) / count];
    const moreDays = toMicros((months % 1) * 30);
    const seconds = toMicros(((days % 1) + moreDays - Math.trunc(moreDays)) * 86_400);
    const carried = Math.trunc(seconds / 86_400);
    return printInterval({
      months: BigInt(Math.trunc(months)),
      days: BigInt(Math.trunc(days) + Math.trunc(moreDays) + carried),
      micros: BigInt(roundToEven(Number(total.micros) / count + (seconds - carried * 86_400) * 1e6)),
    });
  },
};

function roundToEven(number: number): number {
  return Math.abs(number % 1) === 0.5 ? 2 * Math.round(number / 2) : Math.round(number);
}

function registerSums<Total>(database: Database, name: string, summing: Summing<Total>): void {
  interface State {
    total?: Total;
    count: number;
    invalid?: Value;
  }
  const step = (state: State, value: Value, scale: bigint | null = null): State => {
    if (value === null) return state;
    const number = summing.read(value, scale);
    if (number === undefined) state.invalid ??= value;
    else state.total = state.total === undefined ? number : summing.add(state.total, number);
    state.count++;
    return state;
  };
  for (const fn of ["sum", "avg"] as const) {
    database.aggregate<State>(`espalier_${name}_${fn}`, {
      ...FUNCTION_OPTIONS,
      start: () => ({ count: 0 }),
      step: step as (state: State) => State,
      result: ({ total, count, invalid }) => invalid ?? (total === undefined ? null : summing[fn](total, count)),
    });
  }
}

export const FUNCTION_OPTIONS = { deterministic: true, directOnly: true, varargs: true, safeIntegers: true };

export function registerFunctions(database: Database): void {
  for (const [name, run] of Object.entries(FUNCTIONS)) {
    database.function(`espalier_${name}`, FUNCTION_OPTIONS, (value: unknown, ...rest: unknown[]) => {
      const result = value === null ? null : run(value as NonNullable<Value>, ...(rest as never[]));
      return typeof result === "boolean" ? BigInt(result) : (result ?? null);
    });
  }
  registerSums(database, "decimal", DECIMALS);
  registerSums(database, "float", FLOATS);
  registerSums(database, "duration", DURATIONS);
}
