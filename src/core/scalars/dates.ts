import { isDate } from "node:util/types";
import { badInput } from "../common/errors";
import { checkRange, commonWire, momentTexts, printWire, readMomentText, readWire, type Moment } from "./calendar";
import { CLOCK, DAY_MS, fitPrecision, printClock, readClock, SECOND } from "./clock";
import type { ScalarName } from "./names";
import { withGraphqlType, type Scalar } from "./scalar";

/** The latest and earliest `Date` stand for infinity, so that they sort after and before every other. */
const MAX_MS = 8.64e15;

/** A `Date` holds only milliseconds. For one that was read with more, this keeps the fraction in microseconds. */
const microseconds = new WeakMap<Date, number>();

function toDate({ day, time }: Moment): Date {
  if (!Number.isFinite(day)) return new Date(Math.sign(day) * MAX_MS);
  const ms = day * DAY_MS + Math.floor(time / 1000);
  if (ms >= MAX_MS) throw badInput("A DateTime must be before the year 275760.");
  const date = new Date(ms);
  if (time % 1000 !== 0) microseconds.set(date, time % SECOND);
  return date;
}

function toMoment(value: unknown): Moment {
  if (isDate(value) && !Number.isNaN(value.getTime())) {
    const ms = value.getTime();
    if (Math.abs(ms) === MAX_MS) return { day: ms * Infinity, time: 0 };
    const day = Math.floor(ms / DAY_MS);
    // The remembered microseconds no longer apply once user code has changed the milliseconds.
    const micros = (microseconds.get(value) ?? 0) - value.getUTCMilliseconds() * 1000;
    return checkRange({ day, time: (ms - day * DAY_MS) * 1000 + (micros > 0 && micros < 1000 ? micros : 0) }, "zoned");
  }
  const moment = readWire(value, "zoned");
  if (!moment) throw badInput('Expected a date and time with an offset, such as "2026-01-02T03:04:05Z".');
  toDate(moment);
  return moment;
}

function serialize(value: unknown): string {
  return commonWire(value, "zoned") ?? printWire(toMoment(value), "zoned");
}

export const dateTimeScalar = withGraphqlType(
  'An instant, in RFC 3339. Results are in UTC: "2026-01-02T03:04:05.000Z".',
  {
    name: "DateTime",
    family: "date",
    propertyType: "Date",
    parse: (value) => toDate(toMoment(value)),
    serialize,
    textForm: (limits) => ({
      ...momentTexts(toMoment, "zoned", limits),
      fromText: (text) => toDate(readMomentText(text)),
      toWire: serialize,
    }),
  },
);

/** The property value is the wire value, since a `Date` would shift it by the time zone of the process. */
function zoneless(name: ScalarName, kind: "date" | "local", what: string): Scalar {
  const read = (value: unknown): Moment => {
    const moment = readWire(value, kind);
    if (!moment) throw badInput(`Expected ${what}.`);
    return moment;
  };
  const parse = (value: unknown): string => commonWire(value, kind) ?? printWire(read(value), kind);
  return withGraphqlType(`In ISO 8601, ${what}.`, {
    name,
    family: "date",
    propertyType: "string",
    parse,
    serialize: parse,
    textForm: (limits) => ({
      ...momentTexts(read, kind, limits),
      fromText: (text) => printWire(readMomentText(text), kind),
      toWire: parse,
    }),
  });
}

export const dateScalar = zoneless("Date", "date", 'a date without a time, such as "2026-01-02"');

export const localDateTimeScalar = zoneless(
  "LocalDateTime",
  "local",
  'a date and time without a zone, such as "2026-01-02T03:04:05"',
);

const TIME = new RegExp(`^${CLOCK}$`);

function toMicros(value: unknown): number {
  const match = typeof value === "string" ? TIME.exec(value) : null;
  if (!match) throw badInput('Expected a time of day without a zone, such as "03:04:05".');
  return readClock(match.slice(1));
}

function parseTime(value: unknown): string {
  return printClock(toMicros(value));
}

export const localTimeScalar = withGraphqlType('A time of day without a zone: "03:04:05.000".', {
  name: "LocalTime",
  family: "time",
  propertyType: "string",
  parse: parseTime,
  serialize: parseTime,
  textForm: (limits) => ({
    toText: (value) => printClock(fitPrecision(toMicros(value), limits)),
    toOperand: parseTime,
    fromText: parseTime,
    toWire: parseTime,
  }),
});
