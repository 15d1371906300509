import { badInput } from "../common/errors";
import { CLOCK, DAY, DAY_MS, fitPrecision, pad, printClock, readClock, SECOND } from "./clock";
import type { ColumnLimits, TextForm } from "./scalar";

/** Which parts a value has: only a date, also a time, or also a time and an offset. */
export type DateKind = "date" | "local" | "zoned";

/** Days since 1970, which may be infinite, and microseconds since the start of that day. */
export interface Moment {
  readonly day: number;
  readonly time: number;
}

/** The calendar repeats after 400 years, which lets `Date` compute years beyond its own range. */
const ERA = { years: 400, days: 146_097 };

const DATE = String.raw`(\d{4}|[+-]\d{4,7})-(\d\d)-(\d\d)`;
const WIRE: Readonly<Record<DateKind, RegExp>> = {
  date: new RegExp(`^${DATE}$`),
  local: new RegExp(`^${DATE}[Tt ]${CLOCK}$`),
  zoned: new RegExp(`^${DATE}[Tt ]${CLOCK}(?:[Zz]|([+-])([01]\\d|2[0-3]):([0-5]\\d))$`),
};
const TEXT = new RegExp(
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

/** Dates range from the first Julian day to a year that depends on the kind. A dialect may accept fewer. */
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

export function checkRange(value: Moment, kind: DateKind): Moment {
  const end = kind === "date" ? END.date : END.timestamp;
  if (Number.isFinite(value.day) && (value.day < FIRST_DAY || value.day >= end)) {
    throw badInput(`The date must be between the years -4712 and ${dateOf(end - 1).year}.`);
  }
  return value;
}

/** Parses ISO 8601, in which the year before 1 is 0, and years past four digits have a sign. */
export function readWire(value: unknown, kind: DateKind): Moment | undefined {
  if (value === "Infinity" || value === "-Infinity") return { day: Number(value), time: 0 };
  const match = typeof value === "string" ? WIRE[kind].exec(value) : null;
  return match ? checkRange(fromCaptures(match, Number(match[1])), kind) : undefined;
}

export function printWire({ day, time }: Moment, kind: DateKind): string {
  if (!Number.isFinite(day)) return String(day);
  const { year, rest } = dateOf(day);
  const date = (year >= 0 && year <= 9999 ? pad(year, 4) : (year < 0 ? "-" : "+") + pad(Math.abs(year), 6)) + rest;
  return kind === "date" ? date : `${date}T${printClock(time)}${kind === "zoned" ? "Z" : ""}`;
}

/** Parses canonical text, which may have any offset, and a space in place of the `T`. */
export function readMomentText(text: string): Moment {
  if (text.endsWith("infinity")) return { day: text.startsWith("-") ? -Infinity : Infinity, time: 0 };
  const match = TEXT.exec(text);
  if (!match) throw new Error("Expected a date in ISO style, such as 2026-01-02.");
  return fromCaptures(match, match[12] ? 1 - Number(match[1]) : Number(match[1]));
}

/** Canonical text is the wire value, except that years have no sign and those before 1 end in `BC`. */
function printMomentText(value: Moment, kind: DateKind): string {
  if (!Number.isFinite(value.day)) return value.day < 0 ? "-infinity" : "infinity";
  const { year } = dateOf(value.day);
  const rest = printWire(value, kind).replace(/^[+-]?\d+/, "");
  return year > 0 ? pad(year, 4) + rest : `${pad(1 - year, 4)}${rest} BC`;
}

export function momentTexts(
  toMoment: (value: unknown) => Moment,
  kind: DateKind,
  limits: ColumnLimits,
): Pick<TextForm, "toText" | "toOperand"> {
  const toOperand = (value: unknown): string => commonWire(value, kind) ?? printMomentText(toMoment(value), kind);
  const toText = (value: unknown): string => {
    const { day, time } = toMoment(value);
    return printMomentText(moment(day, fitPrecision(time, limits)), kind);
  };
  return { toOperand, toText: limits.precision === undefined ? toOperand : toText };
}

const LEAP_YEAR = "(?:[0-9]{2}(?:0[48]|[2468][048]|[13579][26])|(?:0[48]|[2468][048]|[13579][26])00)";
const MONTH_AND_DAY =
  "(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1[0-9]|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)";

/** Matches every day of the years 1 to 9999 and no other, in a syntax that JavaScript and PostgreSQL share. */
export const COMMON_DATE_PATTERN = `(?:(?!0000)[0-9]{4}-${MONTH_AND_DAY}|${LEAP_YEAR}-02-29)`;

const COMMON_CLOCK = String.raw`T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{3})?`;
const COMMON = {
  date: new RegExp(`^${COMMON_DATE_PATTERN}$`),
  local: new RegExp(`^${COMMON_DATE_PATTERN}${COMMON_CLOCK}$`),
  zoned: new RegExp(`^${COMMON_DATE_PATTERN}${COMMON_CLOCK}Z$`),
};

/** A fast path that gives the wire value of a date in its most common spelling, without calendar arithmetic. */
export function commonWire(value: unknown, kind: DateKind): string | undefined {
  if (typeof value !== "string" || !COMMON[kind].test(value)) return undefined;
  return kind === "date" || value.includes(".") ? value : `${value.slice(0, 19)}.000${value.slice(19)}`;
}
