import { isDate } from "node:util/types";
import { badInput } from "../common/errors";
import { sql } from "../../databases/postgres/sql";
import {
  checkRange,
  hasOrdinaryYear,
  momentTexts,
  printWire,
  readStored,
  readWire,
  timestampJson,
  type Moment,
} from "./calendar";
import { DAY_MS, SECOND } from "./clock";
import { ordinaryWire } from "./ordinary-dates";
import { withGraphqlType } from "./scalar";
import type { ColumnFormat, Storage } from "./storage";

/** The latest and earliest `Date` stand for infinity, so that they compare as it does. */
const MAX_MS = 8.64e15;

/** The fraction of the second, in microseconds, of the dates whose milliseconds do not say it all. */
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
    // They no longer hold once the milliseconds are set anew.
    const micros = (microseconds.get(value) ?? 0) - value.getUTCMilliseconds() * 1000;
    return checkRange({ day, time: (ms - day * DAY_MS) * 1000 + (micros > 0 && micros < 1000 ? micros : 0) }, "zoned");
  }
  const moment = readWire(value, "zoned");
  if (!moment) throw badInput('Expected a date and time with an offset, such as "2026-01-02T03:04:05Z".');
  toDate(moment);
  return moment;
}

function serialize(value: unknown): string {
  return ordinaryWire(value, "zoned") ?? printWire(toMoment(value), "zoned");
}

/** A column without a zone holds UTC. */
function storage(format: ColumnFormat): Storage {
  const zoned = !format.type.includes("without");
  return {
    ...momentTexts(toMoment, "zoned", format),
    fromText: (text) => toDate(readStored(text)),
    toWire: serialize,
    type: format.type,
    json: (value) => timestampJson(zoned ? sql`timezone(interval '0', ${value})` : value, "Z"),
    ordinary: hasOrdinaryYear,
  };
}

export const dateTimeScalar = withGraphqlType(
  'An instant, in RFC 3339. Results are in UTC: "2026-01-02T03:04:05.000Z".',
  {
    name: "DateTime",
    family: "date",
    sqlType: "timestamp with time zone",
    propertyType: "Date",
    parse: (value) => toDate(toMoment(value)),
    serialize,
    storage,
  },
);
