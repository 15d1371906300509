import { badInput } from "../../core/common/errors";
import { SCALARS } from "../../core/scalars/index";
import type { Convention } from "./convention";
import { plainWidth } from "./names";

export type DateOrder = "dmy" | "mdy";

export interface DateStyle {
  readonly order: Convention<DateOrder>;
  /** From `--time-zone`. */
  readonly inZone: ((clock: number) => number) | undefined;
}

const MONTHS = "january february march april may june july august september october november december".split(" ");
const TIME = String.raw`(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?:\s*([ap])\.?m\.?)?`;
const TIME_ALONE = new RegExp(`^${TIME}$`, "i");
const DATE_AND_TIME = new RegExp(String.raw`^(.+?)(?:T|,? )(${TIME}) ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$`, "i");
const MIDNIGHT = /^00:00:00(\.0+)?$/;

/** What needs no respelling. */
const ISO = {
  Date: /^([+-]\d{2,3})?\d{4}-\d\d-\d\d$|^-?Infinity$/,
  LocalDateTime: /^([+-]\d{2,3})?\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?$|^-?Infinity$/,
  DateTime: /^([+-]\d{2,3})?\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$|^-?Infinity$/,
};

const two = (digits: string | number): string => String(digits).padStart(2, "0");

/** The wire value of a cell with a time of day; the cell itself when it holds none. */
export function readTime(cell: string): string {
  const match = TIME_ALONE.exec(cell);
  if (!match) return cell;
  const [, hours, minutes = "", seconds = "00", fraction, half] = match;
  if (half && Number(hours) > 12) throw badInput("There is no such time of day.");
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === "p" ? 12 : 0) : Number(hours);
  return `${two(hour)}:${minutes}:${seconds}${fraction ? `.${fraction}` : ""}`;
}

/** The wire value of a cell with a date, in the spellings of spreadsheets. */
export function readDate(cell: string, scalar: keyof typeof ISO, { order, inZone }: DateStyle): string {
  if (ISO[scalar].test(cell)) return cell;
  const text = plainWidth(cell).replace(/\s+/g, " ");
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
  if (!inZone) throw badInput("It does not say its time zone. Give --time-zone, such as UTC or Europe/Berlin.");
  const [seconds, fraction = ""] = local.split(".");
  return new Date(inZone(Date.parse(`${seconds ?? ""}Z`))).toISOString().replace("000Z", `${fraction}Z`);
}

function readDay(text: string, order: Convention<DateOrder>): string {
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
  if (/^\d{4}$/.test(first)) return `${first}-${two(named[1] ?? second)}-${two(third)}`;
  if (third.length !== 4) throw badInput("Its year needs four digits.");
  if (named[0]) return `${third}-${two(named[0])}-${two(second)}`;
  if (named[1]) return `${third}-${two(named[1])}-${two(first)}`;

  const [a, b] = [Number(first), Number(second)];
  const doubt = "Its day may come first or second. Give --date-order dmy or --date-order mdy.";
  let choice: DateOrder | undefined = "dmy";
  if (a > 12 !== b > 12) choice = order.witness(a > 12 ? "dmy" : "mdy");
  // Nobody puts the month first with dots.
  else if (a !== b && a <= 12) choice = order.choose(doubt, text.includes(".") ? "dmy" : undefined);
  return choice === "dmy" ? `${third}-${two(b)}-${two(a)}` : `${third}-${two(a)}-${two(b)}`;
}

function monthNumber(word: string): number | undefined {
  const index = word.length < 3 ? -1 : MONTHS.findIndex((month) => month.startsWith(word.toLowerCase()));
  return index < 0 ? undefined : index + 1;
}
