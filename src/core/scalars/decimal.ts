import { badInput } from "../common/errors";
import { raw, sql, type Sql } from "../../databases/postgres/sql";
import { Decimal, numberText, ROUNDING_MODES, writtenDecimals } from "./exact-number";
import { isIntegerType, wholeText } from "./integer";
import { withGraphqlType } from "./scalar";
import { type ColumnFormat, type Storage } from "./storage";
import { quoted } from "../../databases/postgres/values/casts";

const NON_FINITE = new Set(["NaN", "Infinity", "-Infinity"]);
/** Text as PostgreSQL prints it, and short enough for any numeric. */
const PLAIN = /^(?:-?[1-9]\d{0,99}|0|-0(?=\.0*[1-9]))(?:\.\d{1,100})?$/;
const MONEY = { scale: 2, min: "-92233720368547758.08", max: "92233720368547758.07" };

/** decimal.js forgets the zeros that end "2.50", and an unconstrained numeric does not. */
class WrittenDecimal extends Decimal {
  readonly #text: string;

  constructor(text: string) {
    super(text);
    this.#text = text;
  }

  get written(): string {
    return this.#text;
  }
}

/** Plain digits, with as many decimals as the value was written with. */
function serialize(value: unknown): string {
  const text = value instanceof WrittenDecimal ? value.written : (numberText(value) ?? "");
  if (PLAIN.test(text) || NON_FINITE.has(text)) return text;
  const decimals = writtenDecimals(text);
  if (decimals === undefined) throw badInput('Expected a decimal number, such as "19.90".');
  const number = new Decimal(text);
  return (number.isZero() ? number.abs() : number).toFixed(decimals);
}

function parse(value: unknown): Decimal {
  const text = serialize(value);
  return new WrittenDecimal(text);
}

/** Pads to `scale` decimals, or drops zeros down to it; it never rounds. */
function atScale(text: string, scale: number): string {
  if (text[text.length - scale - 1] === "." || NON_FINITE.has(text)) return text;
  const [whole = "", fraction = ""] = text.split(".");
  let end = fraction.length;
  while (end > scale && fraction[end - 1] === "0") end--;
  const decimals = fraction.slice(0, end).padEnd(scale, "0");
  return decimals === "" ? whole : `${whole}.${decimals}`;
}

/** `atScale` in SQL. */
export function padDecimals(value: Sql, scale: number): Sql {
  return sql`(trim_scale(${value}) + ${raw(atScale("0", Math.max(scale, 0)))})`;
}

/** The decimals that a column keeps; undefined when it keeps any. */
export function scaleOf({ type, precision, scale }: ColumnFormat): number | undefined {
  if (type === "money") return scale ?? MONEY.scale;
  return scale ?? (precision !== undefined || isIntegerType(type) ? 0 : undefined);
}

function fitScale(text: string, scale: number, { round }: ColumnFormat): string {
  const scaled = atScale(text, Math.max(scale, 0));
  const point = scaled.indexOf(".");
  if (scale >= 0 && (point < 0 || scaled.length - point - 1 === scale)) return scaled;
  const rounded = new Decimal(text).toNearest(`1e${-scale}`, ROUNDING_MODES[round ?? "DOWN"]);
  if (!round && !rounded.equals(text)) {
    const kept = scale > 0 ? `at most ${scale} decimals` : `only multiples of ${10 ** -scale}`;
    throw badInput(`The column keeps ${scale === 0 ? "only whole numbers" : kept}. Round the number first.`);
  }
  return serialize(rounded.toFixed(Math.max(scale, 0)));
}

function fitter(format: ColumnFormat): (text: string) => string {
  const { type, precision } = format;
  const scale = scaleOf(format);
  if (scale === undefined) return (text) => text;
  const fitWhole = wholeText(format);
  return (given) => {
    if (NON_FINITE.has(given)) {
      if (type === "numeric" && (given === "NaN" || precision === undefined)) return given;
      throw badInput(`The column cannot hold ${given}.`);
    }
    const text = fitScale(given, scale, format);
    if (isIntegerType(type)) return fitWhole(BigInt(text));
    if (type === "money" && !new Decimal(text).clamp(MONEY.min, MONEY.max).equals(text)) {
      throw badInput(`The number must be between ${MONEY.min} and ${MONEY.max}.`);
    }
    if (
      precision !== undefined &&
      text.length > precision &&
      text.replace(/^-?[0.]*|\./g, "").length + Math.min(scale, 0) > precision
    ) {
      throw badInput(`The number is too large: the column keeps ${precision} digits, ${scale} of them decimals.`);
    }
    return text;
  };
}

/** From money's own output, such as `-$1,234.50` or `(1.234,50 €)`, as well as from a numeric's. */
function moneyText(text: string, scale: number): string {
  if (PLAIN.test(text)) return text;
  return `${/[-(]/.test(text) ? "-" : ""}${text.replace(/\D/g, "")}e-${scale}`;
}

function storage(format: ColumnFormat): Storage {
  const scale = scaleOf(format);
  const fit = fitter(format);
  return {
    toText: (value) => fit(serialize(value)),
    toOperand: (value) => atScale(serialize(value), Math.max(scale ?? 0, 0)),
    fromText: format.type === "money" ? (text) => parse(moneyText(text, scale ?? MONEY.scale)) : parse,
    toWire: scale === undefined ? serialize : (value) => atScale(serialize(value), Math.max(scale, 0)),
    type: "numeric",
    ...(format.type !== "numeric" && { readCasts: ["numeric"], writeCasts: ["numeric", format.type] }),
    json: quoted,
  };
}

export const decimalScalar = withGraphqlType(
  'An exact number. Results are strings, "19.90"; inputs may be numbers too.',
  {
    name: "Decimal",
    family: "decimal",
    sqlType: "numeric",
    propertyType: "Decimal",
    parse,
    serialize,
    storage,
  },
);
