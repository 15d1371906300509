import { badInput } from "../common/errors";
import { Decimal, numberText, writtenDecimals } from "./exact-number";
import type { ColumnFormat } from "./storage";

const BITS: Readonly<Record<string, bigint>> = { smallint: 16n, integer: 32n, bigint: 64n };

export function isIntegerType(type: string): boolean {
  return Object.hasOwn(BITS, type);
}

/** The whole number that a number of any kind, or its text, stands for. */
export function wholeNumber(value: unknown): bigint | undefined {
  if (typeof value === "bigint") return value;
  const text = numberText(value);
  if (text === undefined || writtenDecimals(text) === undefined) return undefined;
  if (/^-?\d+$/.test(text)) return BigInt(text);
  const number = new Decimal(text);
  return number.isInteger() ? BigInt(number.toFixed()) : undefined;
}

/** Makes a function that gives a whole number's text, and refuses one that the column cannot hold. */
export function wholeText({ type, precision, scale = 0 }: ColumnFormat): (value: number | bigint) => string {
  const bits = BITS[type];
  if (bits === undefined && precision === undefined) return String;
  const max = (bits === undefined ? 10n ** BigInt(Math.max((precision ?? 0) - scale, 0)) : 2n ** (bits - 1n)) - 1n;
  const min = bits === undefined ? -max : -max - 1n;
  return (value) => {
    if (value < min || value > max) throw badInput(`The number must be between ${min} and ${max}.`);
    return String(value);
  };
}
