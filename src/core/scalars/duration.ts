import { badInput } from "../common/errors";
import { literal, sql, type Sql } from "../../databases/postgres/sql";
import { fitPrecision, fractionMicros, pad } from "./clock";
import { withGraphqlType } from "./scalar";
import type { ColumnFormat } from "./storage";

/** As PostgreSQL keeps it: months and days have no fixed length, so the three never mix. */
interface Interval {
  readonly months: bigint;
  readonly days: bigint;
  readonly micros: bigint;
}

const SECOND = 1_000_000n;
const MINUTE = 60n * SECOND;
const HOUR = 60n * MINUTE;

const part = (unit: string): string => String.raw`(?:(-?\d{1,20})${unit})?`;
const SECONDS = String.raw`(?:(-?)(\d{1,20})(?:[.,](\d+))?S)?`;
const ISO = new RegExp(
  `^([+-]?)P(?!$)${["Y", "M", "W", "D"].map(part).join("")}(?:T(?!$)${part("H")}${part("M")}${SECONDS})?$`,
);
/** IntervalStyle postgres: `1 year -2 mons +3 days 04:05:06.7`. */
const POSTGRES = /^(?:(\S+) years? ?)?(?:(\S+) mons? ?)?(?:(\S+) days? ?)?(?:([+-]?)(\d+):(\d\d):(\d\d)(?:\.(\d+))?)?$/;

const whole = (digits = "0"): bigint => BigInt(digits);
const signOf = (sign?: string): bigint => (sign === "-" ? -1n : 1n);
const isInfinite = (value: unknown): value is string => value === "Infinity" || value === "-Infinity";

function readIso(value: unknown): Interval {
  const match = typeof value === "string" ? ISO.exec(value) : null;
  if (!match) throw badInput('Expected an ISO 8601 duration, such as "P1DT2H30M". Only seconds can have a fraction.');
  const [, sign, years, months, weeks, days, hours, minutes, secondsSign, seconds, fraction] = match;
  const secondMicros = signOf(secondsSign) * (whole(seconds) * SECOND + BigInt(fractionMicros(fraction)));
  const interval = {
    months: signOf(sign) * (whole(years) * 12n + whole(months)),
    days: signOf(sign) * (whole(weeks) * 7n + whole(days)),
    micros: signOf(sign) * (whole(hours) * HOUR + whole(minutes) * MINUTE + secondMicros),
  };
  const fits = (bits: number, number: bigint): boolean => BigInt.asIntN(bits, number) === number;
  if (!fits(32, interval.months) || !fits(32, interval.days) || !fits(64, interval.micros)) {
    throw badInput("The duration is longer than PostgreSQL can hold.");
  }
  return interval;
}

/** As IntervalStyle iso_8601 prints it, with a sign on each part. PostgreSQL reads that in any style. */
function print({ months, days, micros }: Interval): string {
  const unit = (count: bigint, letter: string): string => (count === 0n ? "" : `${count}${letter}`);
  const rest = (micros < 0n ? -micros : micros) % MINUTE;
  const seconds = `${rest / SECOND}.${pad(Number(rest % SECOND), 6)}`.replace(/\.?0*$/, "");
  const date = unit(months / 12n, "Y") + unit(months % 12n, "M") + unit(days, "D");
  const time = unit(micros / HOUR, "H") + unit((micros % HOUR) / MINUTE, "M");
  if (micros === 0n) return date === "" ? "PT0S" : `P${date}`;
  return `P${date}T${time}${rest === 0n ? "" : `${micros < 0n ? "-" : ""}${seconds}S`}`;
}

function parse(value: unknown): string {
  return isInfinite(value) ? value : print(readIso(value));
}

function toText(value: unknown, format: ColumnFormat): string {
  if (isInfinite(value)) return value;
  const interval = readIso(value);
  const rest = interval.micros % MINUTE;
  return print({ ...interval, micros: interval.micros - rest + BigInt(fitPrecision(Number(rest), format)) });
}

function fromText(text: string): string {
  const match = POSTGRES.exec(text);
  if (!match) return parse(text.replace("infinity", "Infinity"));
  const [, years, months, days, sign, hours, minutes, seconds, fraction] = match;
  const time = whole(hours) * HOUR + whole(minutes) * MINUTE + whole(seconds) * SECOND;
  return print({
    months: whole(years) * 12n + whole(months),
    days: whole(days),
    micros: signOf(sign) * (time + BigInt(fractionMicros(fraction))),
  });
}

function json(value: Sql): Sql {
  const count = (field: string): Sql => sql`nullif(date_part(${literal(field)}, ${value}), 0)`;
  const unit = (field: string, letter: string): Sql => sql`${count(field)}::bigint || ${literal(letter)}`;
  const time = sql`concat(${unit("hour", "H")}, ${unit("minute", "M")}, ${count("second")}::numeric || 'S')`;
  const date = sql`${unit("year", "Y")}, ${unit("month", "M")}, ${unit("day", "D")}`;
  return sql`('"P' || coalesce(nullif(concat(${date}, 'T' || nullif(${time}, '')), ''), 'T0S') || '"')`;
}

export const durationScalar = withGraphqlType('A length of time, in ISO 8601: "P1DT2H30M".', {
  name: "Duration",
  family: "duration",
  sqlType: "interval",
  propertyType: "string",
  parse,
  serialize: parse,
  storage: (format) => ({
    toText: (value) => toText(value, format),
    toOperand: parse,
    fromText,
    toWire: parse,
    type: "interval",
    json,
    ordinary: (value) => sql`isfinite(${value})`,
  }),
});
