import { badInput } from "../../core/common/errors";
import type { Convention } from "./convention";
import { plainWidth } from "./names";

export type DecimalSign = "point" | "comma";

export interface NumberStyle {
  readonly decimal: Convention<DecimalSign>;
  /** What `1.234` means in a file that shows nothing else. Only JSON, and commas between the cells, give a hint. */
  readonly usual: DecimalSign | undefined;
}

const WHOLE = /^-?\d+$/;
const PLAIN = /^-?\d+\.(\d\d?|\d{4,})$/;
/** A lone mark before exactly three digits may as well stand between thousands. */
const DOUBTFUL = /^[1-9]\d{0,2}[.,]\d{3}$/;

function spelling(group: string, sign: string): RegExp {
  // Groups of two are India's: 12,34,567.
  const whole = String.raw`[1-9]\d{0,2}(?:([${group} '’])(?:\d{2,3}\2)*\d{3})|\d*`;
  return new RegExp(String.raw`^(?=[${sign}]?\d)(${whole})(?:[${sign}](\d*))?([eE][+-]?\d+)?$`);
}
const SPELLINGS: Readonly<Record<DecimalSign, RegExp>> = { point: spelling(",", "."), comma: spelling(".", ",") };

/** A cell's number in plain digits, or undefined when it holds none. */
export function readNumber(cell: string, { decimal, usual }: NumberStyle, whole: boolean): string | undefined {
  if (WHOLE.test(cell)) return cell;
  if (PLAIN.test(cell)) {
    decimal.witness("point");
    return cell;
  }
  const text = /^[ -~]*$/.test(cell) ? cell : plainWidth(cell).replace(/[−–]/, "-");
  const negative = /^(?:-\s*(.*)|(.*)-|\((.*)\))$/.exec(text);
  const digits = negative ? (negative[1] ?? negative[2] ?? negative[3] ?? "") : text.replace(/^\+/, "");

  const [point, comma] = [SPELLINGS.point.exec(digits), SPELLINGS.comma.exec(digits)];
  let match = point ?? comma;
  if (DOUBTFUL.test(digits)) {
    const doubt = "Its mark may stand before decimals or between thousands. Give --decimal point or --decimal comma.";
    match = decimal.choose(doubt, digits.includes(".") && !whole ? usual : undefined) === "comma" ? comma : point;
  } else if (!point !== !comma) {
    decimal.witness(point ? "point" : "comma");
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
