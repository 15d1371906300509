import { badInput } from "../common/errors";
import { Decimal, ROUNDING_MODES } from "./exact-number";
import type { ColumnLimits } from "./scalar";

/** Times of day are counted in microseconds. */
export const SECOND = 1_000_000;
export const DAY = 86_400 * SECOND;
export const DAY_MS = DAY / 1000;
const FRACTION_DIGITS = 6;

/** Captures hours, minutes, seconds and fraction. */
export const CLOCK = String.raw`(\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?`;

export function pad(number: number, digits = 2): string {
  return String(number).padStart(digits, "0");
}

export function fractionMicros(fraction = ""): number {
  if (fraction.length > FRACTION_DIGITS && /[1-9]/.test(fraction.slice(FRACTION_DIGITS))) {
    throw badInput("A time is kept to the microsecond: a second can have at most 6 fraction digits.");
  }
  return Number(fraction.slice(0, FRACTION_DIGITS).padEnd(FRACTION_DIGITS, "0"));
}

/** Gives the microseconds for the captures of `CLOCK`. The result may be the end of the day, 24:00. */
export function readClock([hours, minutes, seconds = "0", fraction]: readonly (string | undefined)[]): number {
  const time = (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * SECOND + fractionMicros(fraction);
  if (Number(minutes) > 59 || Number(seconds) > 59 || time > DAY) throw badInput("There is no such time of day.");
  return time;
}

/** Prints three fraction digits, or six when the time has microseconds. */
export function printClock(time: number): string {
  const [seconds, micros] = [Math.floor(time / SECOND), time % SECOND];
  const fraction = micros % 1000 === 0 ? pad(micros / 1000, 3) : pad(micros, FRACTION_DIGITS);
  return `${pad(Math.floor(seconds / 3600))}:${pad(Math.floor(seconds / 60) % 60)}:${pad(seconds % 60)}.${fraction}`;
}

/** Rounds or refuses a time that is finer than its column, since a database would round it silently. */
export function fitPrecision(micros: number, { precision = FRACTION_DIGITS, round }: ColumnLimits): number {
  const step = 10 ** (FRACTION_DIGITS - precision);
  if (micros % step === 0) return micros;
  if (round) return new Decimal(micros).toNearest(step, ROUNDING_MODES[round]).toNumber();
  const kept = precision === 0 ? "whole seconds" : `${precision} fraction digits of a second`;
  throw badInput(`The column keeps only ${kept}. Round the value first.`);
}
