import { badInput } from "../common/errors";
import { literal, sql, type Sql } from "../../databases/postgres/sql";
import { CLOCK, DAY, DAY_MS, fitPrecision, pad, printClock, readClock, SECOND } from "./clock";
import { ordinaryWire, type Shape } from "./ordinary-dates";
import { type ColumnFormat, type Storage } from "./storage";
import { cast } from "../../databases/postgres/values/casts";

/** Days since 1970, which are infinite for `infinity`, and the time of that day. */
export interface Moment {
  readonly day: number;
  readonly time: number;
}

/** The calendar repeats after 400 years, which carries `Date` to years beyond its own range. */
const ERA = { years: 400, days: 146_097 };

const DATE = String.raw`(\d{4}|[+-]\d{4,7})-(\d\d)-(\d\d)`;
const WIRE: Readonly<Record<Shape, RegExp>> = {
  date: new RegExp(`^${DATE}$`),
  local: new RegExp(`^${DATE}[Tt ]${CLOCK}$`),
  zoned: new RegExp(`^${DATE}[Tt ]${CLOCK}(?:[Zz]|([+-])([01]\\d|2[0-3]):([0-5]\\d))$`),
};
const STORED = new RegExp(
  String.raw`^(\d{4,7})-(\d\d)-(\d\d)(?:[ T]${CLOCK}(?:Z|([+-])(\d\d)(?::(\d\d))?(?::(\d\d))?)?)?( BC)?$`,
);

function dayOf(year: number, month: number, day: number): number {
  const eras = Math.floor((year - 2000) / ERA.years);
  const date = new Date(Date.UTC(year - eras * ERA.years, month - 1, day));
  if (date.getUTCMonth() !== month - 1) throw badInput("There is no such day in the calendar.");
  return date.getTime() / DAY_MS + eras * ERA.days;
}

function dateOf(day: number): { year: number; rest: string } {
  const eras = Math.floor(day / ERA.days);
  const date = new Date((day - eras * ERA.days) * DAY_MS);
  return {
    year: date.getUTCFullYear() + eras * ERA.years,
    rest: `-${pad(date.getUTCMonth() + 1)}-${pad(date.getUTCDate())}`,
  };
}

/** PostgreSQL's range: from the first Julian day, to a year that depends on the type. */
const FIRST_DAY = dayOf(-4713, 11, 24);
const END = { date: dayOf(5_874_898, 1, 1), timestamp: dayOf(294_277, 1, 1) };

function moment(day: number, time: number): Moment {
  const carry = Math.floor(time / DAY);
  return { day: day + carry, time: time - carry * DAY };
}

function fromCaptures(match: RegExpExecArray, year: number): Moment {
  const [sign, hours = 0, minutes = 0, seconds = 0] = match.slice(8);
  const offset = (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * (sign === "-" ? -SECOND : SECOND);
  const time = match[4] === undefined ? 0 : readClock(match.slice(4));
  return moment(dayOf(year, Number(match[2]), Number(match[3])), time - offset);
}

export function checkRange(value: Moment, shape: Shape): Moment {
  const end = shape === "date" ? END.date : END.timestamp;
  if (Number.isFinite(value.day) && (value.day < FIRST_DAY || value.day >= end)) {
    throw badInput(`The date must be between the years -4712 and ${dateOf(end - 1).year}.`);
  }
  return value;
}

/** From ISO 8601, in which the year before 1 is 0, and years past four digits have a sign. */
export function readWire(value: unknown, shape: Shape): Moment | undefined {
  if (value === "Infinity" || value === "-Infinity") return { day: Number(value), time: 0 };
  const match = typeof value === "string" ? WIRE[shape].exec(value) : null;
  return match ? checkRange(fromCaptures(match, Number(match[1])), shape) : undefined;
}

export function printWire({ day, time }: Moment, shape: Shape): string {
  if (!Number.isFinite(day)) return String(day);
  const { year, rest } = dateOf(day);
  const date = (year >= 0 && year <= 9999 ? pad(year, 4) : (year < 0 ? "-" : "+") + pad(Math.abs(year), 6)) + rest;
  return shape === "date" ? date : `${date}T${printClock(time)}${shape === "zoned" ? "Z" : ""}`;
}

/** From PostgreSQL's ISO output, in any time zone. */
export function readStored(text: string): Moment {
  if (text.endsWith("infinity")) return { day: text.startsWith("-") ? -Infinity : Infinity, time: 0 };
  const match = STORED.exec(text);
  if (!match) throw new Error("Expected a date as PostgreSQL prints it with DateStyle ISO.");
  return fromCaptures(match, match[12] ? 1 - Number(match[1]) : Number(match[1]));
}

/** As on the wire, but for the years that PostgreSQL spells otherwise. */
function printStored(value: Moment, shape: Shape): string {
  if (!Number.isFinite(value.day)) return value.day < 0 ? "-infinity" : "infinity";
  const { year } = dateOf(value.day);
  const rest = printWire(value, shape).replace(/^[+-]?\d+/, "");
  return year > 0 ? pad(year, 4) + rest : `${pad(1 - year, 4)}${rest} BC`;
}

/** A storage's `toText` and `toOperand`. */
export function momentTexts(
  toMoment: (value: unknown) => Moment,
  shape: Shape,
  format: ColumnFormat,
): Pick<Storage, "toText" | "toOperand"> {
  const toOperand = (value: unknown): string => ordinaryWire(value, shape) ?? printStored(toMoment(value), shape);
  const toText = (value: unknown): string => {
    const { day, time } = toMoment(value);
    return printStored(moment(day, fitPrecision(time, format)), shape);
  };
  return { toOperand, toText: format.precision === undefined ? toOperand : toText };
}

/** The years that PostgreSQL and ISO 8601 print alike. A type without a zone ignores the offset. */
export function hasOrdinaryYear(value: Sql): Sql {
  return sql`${value} BETWEEN '0001-01-01 00:00:00+00' AND '9999-12-31 23:59:59+00'`;
}

/** The JSON string of a timestamp without a zone. `suffix` follows the time. */
export function timestampJson(value: Sql, suffix: "Z" | ""): Sql {
  const pattern = `\\"YYYY-MM-DD"T"HH24:MI:SS.US${suffix}\\"`;
  const text = sql`to_char(${cast(value, "timestamp")}, ${literal(pattern)})`;
  return sql`replace(${text}, ${literal(`000${suffix}"`)}, ${literal(`${suffix}"`)})`;
}
