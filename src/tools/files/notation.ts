// Reads numbers and dates as people and spreadsheets write them. Where a cell is ambiguous, a flag or the other cells
// of the file decide.

import { badInput, SetupError } from "../../core/common/errors";
import { getOrCreate } from "../../core/common/util";
import { DAY_MS } from "../../core/scalars/clock";
import { SCALARS } from "../../core/scalars";

/** Thrown for a cell that can be read in two ways, so that the file is first searched for a cell that decides it. */
export class AmbiguousCell extends Error {
  constructor(readonly convention: Pick<FileConvention<string>, "isDecided" | "search">) {
    super("The file has not been searched yet.");
  }
}

/** A choice that holds for a whole file, such as its decimal sign. It comes from a flag, or from unambiguous cells. */
export class FileConvention<T extends string> {
  search: "pending" | "running" | "done" = "pending";
  readonly #seen = new Set<T>();
  #assumed: T | undefined;

  constructor(
    private readonly flag: string,
    private readonly given: T | undefined,
  ) {}

  get isDecided(): boolean {
    return this.#seen.size > 0;
  }

  /** Records a cell that can be read only as `choice`. */
  observe(choice: T): T {
    if (this.given !== undefined && choice !== this.given)
      throw badInput(`It does not fit ${this.flag} ${this.given}.`);
    if (this.#assumed !== undefined && choice !== this.#assumed) {
      throw badInput(`Its format differs from that of the cells before it. Use one format, and give ${this.flag}.`);
    }
    this.#seen.add(choice);
    return choice;
  }

  /** Decides an ambiguous cell. `fallback` applies if no other cell decides it. During a search, the result is unused. */
  choose(ambiguity: string, fallback?: T): T | undefined {
    if (this.given !== undefined) return this.given;
    if (this.search === "running") return fallback;
    if (!this.isDecided && this.search === "pending") throw new AmbiguousCell(this);
    const [choice = fallback, other] = this.#seen;
    if (choice === undefined || other !== undefined) throw badInput(ambiguity);
    return (this.#assumed = choice);
  }
}

/** Replaces full-width characters and special spaces with plain ones. NFKC on all text would turn 10² into 102. */
function normalizeWidth(text: string): string {
  return text.replace(/[\s\uff01-\uff5e]/g, (character) => character.normalize("NFKC"));
}

export type DecimalSign = "point" | "comma";

export interface NumberNotation {
  readonly decimal: FileConvention<DecimalSign>;
  /** The decimal sign to assume if no cell decides it. Only JSON and comma-separated files have one. */
  readonly fallback: DecimalSign | undefined;
}

const WHOLE = /^-?\d+$/;
const PLAIN = /^-?\d+\.(\d\d?|\d{4,})$/;
/** A single point or comma before exactly three digits may be a decimal sign or a thousands separator. */
const AMBIGUOUS = /^[1-9]\d{0,2}[.,]\d{3}$/;

function numberPattern(group: string, sign: string): RegExp {
  // India groups digits in twos, as in 12,34,567.
  const whole = String.raw`[1-9]\d{0,2}(?:([${group} '’])(?:\d{2,3}\2)*\d{3})|\d*`;
  return new RegExp(String.raw`^(?=[${sign}]?\d)(${whole})(?:[${sign}](\d*))?([eE][+-]?\d+)?$`);
}
const NUMBER_PATTERNS: Readonly<Record<DecimalSign, RegExp>> = {
  point: numberPattern(",", "."),
  comma: numberPattern(".", ","),
};

/** Gives a cell's number in plain digits, or undefined if the cell is not a number. */
export function readNumber(cell: string, { decimal, fallback }: NumberNotation, whole: boolean): string | undefined {
  if (WHOLE.test(cell)) return cell;
  if (PLAIN.test(cell)) {
    decimal.observe("point");
    return cell;
  }
  const text = /^[ -~]*$/.test(cell) ? cell : normalizeWidth(cell).replace(/[−–]/, "-");
  const negative = /^(?:-\s*(.*)|(.*)-|\((.*)\))$/.exec(text);
  const digits = negative ? (negative[1] ?? negative[2] ?? negative[3] ?? "") : text.replace(/^\+/, "");

  const [point, comma] = [NUMBER_PATTERNS.point.exec(digits), NUMBER_PATTERNS.comma.exec(digits)];
  let match = point ?? comma;
  if (AMBIGUOUS.test(digits)) {
    const ambiguity =
      "Its separator may be a decimal sign or a thousands separator. Give --decimal point or --decimal comma.";
    match =
      decimal.choose(ambiguity, digits.includes(".") && !whole ? fallback : undefined) === "comma" ? comma : point;
  } else if (!point !== !comma) {
    decimal.observe(point ? "point" : "comma");
  }
  if (!match) return undefined;

  const [, integer = "", grouped, fraction = "", exponent = ""] = match;
  // A spreadsheet shows, and saves, 1234567890123 as 1.23457E+12.
  if (whole && Number(exponent.slice(1)) >= Math.max(11, fraction.length + 1)) {
    throw badInput("A spreadsheet has shortened this number. Format its column as text, and save the file again.");
  }
  const plain = grouped ? integer.replaceAll(grouped, "") : integer || "0";
  return `${negative ? "-" : ""}${plain}${fraction && "."}${fraction}${exponent}`;
}

export type DateOrder = "dmy" | "mdy";

export interface DateNotation {
  readonly order: FileConvention<DateOrder>;
  /** Converts a local time in the zone of `--time-zone`, if that was given. */
  readonly toInstant: ((clock: number) => number) | undefined;
}

const MONTHS = "january february march april may june july august september october november december".split(" ");
const TIME = String.raw`(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?:\s*([ap])\.?m\.?)?`;
const TIME_ALONE = new RegExp(`^${TIME}$`, "i");
const DATE_AND_TIME = new RegExp(String.raw`^(.+?)(?:T|,? )(${TIME}) ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$`, "i");
const MIDNIGHT = /^00:00:00(\.0+)?$/;

/** A cell that matches is a wire value already. */
const ISO = {
  Date: /^([+-]\d{2,3})?\d{4}-\d\d-\d\d$|^-?Infinity$/,
  LocalDateTime: /^([+-]\d{2,3})?\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?$|^-?Infinity$/,
  DateTime: /^([+-]\d{2,3})?\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$|^-?Infinity$/,
};

const twoDigits = (digits: string | number): string => String(digits).padStart(2, "0");

/** Gives the wire value of a time of day. Any other cell is returned as it is, for the scalar to refuse. */
export function readTime(cell: string): string {
  const match = TIME_ALONE.exec(cell);
  if (!match) return cell;
  const [, hours, minutes = "", seconds = "00", fraction, half] = match;
  if (half && Number(hours) > 12) throw badInput("There is no such time of day.");
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === "p" ? 12 : 0) : Number(hours);
  return `${twoDigits(hour)}:${minutes}:${seconds}${fraction ? `.${fraction}` : ""}`;
}

/** Gives the wire value of a date in any of the formats that spreadsheets write. */
export function readDate(cell: string, scalar: keyof typeof ISO, { order, toInstant }: DateNotation): string {
  if (ISO[scalar].test(cell)) return cell;
  const text = normalizeWidth(cell).replace(/\s+/g, " ");
  const match = DATE_AND_TIME.exec(text);
  const day = readDay(match?.[1] ?? text, order);
  const time = readTime(match?.[2] ?? "0:00");
  const offset = match?.[8]
    ?.replace(/^[a-z]+$/i, "Z")
    .replace(/^(.\d\d):?(\d\d)?$/, (_, h: string, m = "00") => `${h}:${String(m)}`);

  if (scalar !== "DateTime" && offset !== undefined) throw badInput(`A ${scalar} has no time zone. Leave it out.`);
  if (scalar === "Date" && !MIDNIGHT.test(time)) throw badInput("A Date has no time of day. Leave it out.");
  if (scalar === "Date") return day;
  if (scalar === "LocalDateTime" || offset !== undefined) return `${day}T${time}${offset ?? ""}`;

  const local = SCALARS.LocalDateTime.parse(`${day}T${time}`) as string;
  if (!toInstant) throw badInput("It does not say its time zone. Give --time-zone, such as UTC or Europe/Berlin.");
  const [seconds, fraction = ""] = local.split(".");
  return new Date(toInstant(Date.parse(`${seconds ?? ""}Z`))).toISOString().replace("000Z", `${fraction}Z`);
}

function readDay(text: string, order: FileConvention<DateOrder>): string {
  if (/^\d{5}([.,]\d+)?$/.test(text)) {
    throw badInput("It looks like a spreadsheet's day number. Format its column as dates, and save the file again.");
  }
  const parts = /^(?:19|20)\d{6}$/.test(text)
    ? [text.slice(0, 4), text.slice(4, 6), text.slice(6)]
    : text.replace(/(?<=\d)(st|nd|rd|th)\b/, "").split(/[-/., ]+/);
  const [first = "", second = "", third = ""] = parts;
  const named = [first, second].map(monthNumber);
  const numbers = parts.filter((part) => /^\d+$/.test(part)).length;
  if (parts.length !== 3 || numbers + named.filter(Boolean).length !== 3 || numbers < 2) {
    throw badInput("Expected a date, such as 2026-01-31.");
  }
  if (/^\d{4}$/.test(first)) return `${first}-${twoDigits(named[1] ?? second)}-${twoDigits(third)}`;
  if (third.length !== 4) throw badInput("Its year needs four digits.");
  if (named[0]) return `${third}-${twoDigits(named[0])}-${twoDigits(second)}`;
  if (named[1]) return `${third}-${twoDigits(named[1])}-${twoDigits(first)}`;

  const [a, b] = [Number(first), Number(second)];
  const ambiguity = "Its day may come first or second. Give --date-order dmy or --date-order mdy.";
  let choice: DateOrder | undefined = "dmy";
  if (a > 12 !== b > 12) choice = order.observe(a > 12 ? "dmy" : "mdy");
  // A date with dots has its day first, unless other cells show otherwise.
  else if (a !== b && a <= 12) choice = order.choose(ambiguity, text.includes(".") ? "dmy" : undefined);
  return choice === "dmy" ? `${third}-${twoDigits(b)}-${twoDigits(a)}` : `${third}-${twoDigits(a)}-${twoDigits(b)}`;
}

function monthNumber(word: string): number | undefined {
  const index = word.length < 3 ? -1 : MONTHS.findIndex((month) => month.startsWith(word.toLowerCase()));
  return index < 0 ? undefined : index + 1;
}

/** Makes a function from a local time in the zone to its instant, both in milliseconds since 1970. */
export function zoneConverter(timeZone: string): (clock: number) => number {
  const offsetAt = offsetReader(timeZone);
  const nearby = new Map<number, readonly number[]>();
  return (clock) => {
    const day = Math.floor(clock / DAY_MS);
    const offsets = getOrCreate(nearby, day, () => [...new Set([day - 1, day + 2].map((it) => offsetAt(it * DAY_MS)))]);
    const [offset, other] = offsets.length === 1 ? offsets : offsets.filter((it) => offsetAt(clock - it) === it);
    if (offset !== undefined && other === undefined) return clock - offset;
    const problem = offset === undefined ? "skipped this time" : "showed this time twice";
    throw badInput(`The clocks in ${timeZone} ${problem}. Write it with its offset, such as +01:00.`);
  };
}

function offsetReader(timeZone: string): (instant: number) => number {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  } catch {
    throw new SetupError(`--time-zone ${timeZone} is not known. Give an IANA name, such as Europe/Berlin, or UTC.`);
  }
  return (instant) => {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT(.)(\d+):(\d+)(?::(\d+))?/.exec(format.format(instant)) ?? [];
    return (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * (sign === "+" ? 1000 : -1000);
  };
}
