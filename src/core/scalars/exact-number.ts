import { Decimal as DecimalJs } from "decimal.js";
import { badInput } from "../common/errors";
import { isLosslessNumber } from "../common/json";
import type { Rounding } from "./scalar";

/** decimal.js with 1,000 digits of precision, so that sums and products are exact, and without exponent notation. */
export const Decimal = DecimalJs.clone({ precision: 1000, toExpNeg: -9e15, toExpPos: 9e15 });
export type Decimal = DecimalJs;

export const ROUNDING_MODES: Readonly<Record<Rounding, DecimalJs.Rounding>> = {
  HALF_UP: Decimal.ROUND_HALF_UP,
  HALF_EVEN: Decimal.ROUND_HALF_EVEN,
  DOWN: Decimal.ROUND_DOWN,
};

const NUMBER = /^[+-]?(?:(\d+)(?:\.(\d*))?|\.(\d+))(?:[eE]([+-]?\d+))?$/;
/** Numbers are written out in full, and a small request must not expand to gigabytes of zeros. */
const MAX_EXPONENT = 100;
/** No supported database holds a longer number. */
const MAX_WHOLE_DIGITS = 131_072;
const MAX_DECIMALS = 16_383;
/** A double holds any number of this many digits. */
const SAFE_DIGITS = 15;

/** Counts the decimals that `text` is written with. Gives undefined if it is not a number, and refuses a huge one. */
export function writtenDecimals(text: string, maxExponent = MAX_EXPONENT): number | undefined {
  const match = NUMBER.exec(text);
  if (!match) return undefined;
  const exponent = Number(match[4] ?? 0);
  if (Math.abs(exponent) > maxExponent)
    throw badInput(`An exponent can be at most ${maxExponent}. Write the digits out.`);
  const decimals = (match[2] ?? match[3] ?? "").length - exponent;
  checkDigits((match[1] ?? "").length + exponent, decimals);
  return Math.max(decimals, 0);
}

function checkDigits(whole: number, decimals: number): void {
  if (whole > MAX_WHOLE_DIGITS || decimals > MAX_DECIMALS) {
    throw badInput(`A number can have at most ${MAX_WHOLE_DIGITS} digits before the point and ${MAX_DECIMALS} after.`);
  }
}

/** Gives the digits of any kind of number, and a string unchanged. */
export function numberText(value: unknown): string | undefined {
  if (typeof value === "string") return value;
  if (typeof value === "bigint" || isLosslessNumber(value)) return value.toString();
  if (typeof value === "number") {
    if (!Number.isFinite(value)) return undefined;
    if (Math.abs(value) > Number.MAX_SAFE_INTEGER && new Decimal(value).precision() > SAFE_DIGITS) {
      throw badInput("JavaScript may have rounded a number this large. Send it as a string.");
    }
    return String(value);
  }
  if (!Decimal.isDecimal(value) || typeof value.toFixed !== "function") return undefined;
  if (value.isFinite()) checkDigits(value.e + 1, value.decimalPlaces());
  return value.toFixed();
}
