import { GraphQLFloat } from "graphql";
import { badInput } from "../common/errors";
import { isLosslessNumber } from "../common/json";
import { sql, type Sql } from "../../databases/postgres/sql";
import { Decimal } from "./exact-number";
import type { Scalar } from "./scalar";
import { type ColumnFormat, type Storage } from "./storage";
import { cast } from "../../databases/postgres/values/casts";
import { asText } from "../../databases/postgres/values/casts";

const DOUBLE = "double precision";
const MAX_PRINTED_DIGITS = 100;

/** Whether `text` is `number` as far as its digits go: 0.1 and 0.10000000000000001 are both the double nearest 0.1. */
function spells(text: string, number: number): boolean {
  const written = new Decimal(text);
  if (!Number.isFinite(number) || written.precision() > MAX_PRINTED_DIGITS) return false;
  if (number === 0) return !/^[^eE]*[1-9]/.test(text);
  return written.equals(number) || written.equals(number.toPrecision(written.precision()));
}

/** The double that a number's text stands for. */
export function exactFloat(text: string): number {
  const number = Number(text);
  if (!spells(text, number)) {
    throw badInput("A Float cannot hold this number exactly. Round it to 15 digits, or make the field a Decimal.");
  }
  return number;
}

function parse(value: unknown): number {
  if (isLosslessNumber(value)) return exactFloat(value.toString());
  if (typeof value !== "number" || !Number.isFinite(value)) throw badInput("Expected a finite number.");
  return value;
}

/** Whether a real gives `number` back. It prints the fewest digits that tell it from its neighbours. */
function fitsReal(number: number): boolean {
  const real = Math.fround(number);
  for (let digits = 1; digits <= 9 && Number.isFinite(real); digits++) {
    const printed = Number(real.toPrecision(digits));
    // PostgreSQL never prints a number that lies just between two reals, such as 9e9.
    const near = [printed * (1 - Number.EPSILON), printed * (1 + Number.EPSILON)];
    if (near.every((it) => Math.fround(it) === real)) return printed === number;
  }
  return false;
}

function toRealText(value: unknown): string {
  const number = parse(value);
  if (!fitsReal(number)) throw badInput("The column is a real, which cannot hold this number. Round it to 6 digits.");
  return String(number);
}

/** The real 0.1 is not the double 0.1. So an operand that a real prints becomes that real, and any other stays. */
function realOperand(text: Sql): Sql {
  const [double, real] = [cast(text, "text", DOUBLE), cast(text, "text", "real")];
  return sql`CASE WHEN abs(${double}) NOT BETWEEN 1e-45 AND 3.4028235e38 THEN ${double}
    WHEN ${cast(real, "text", DOUBLE)} = ${double} THEN ${cast(real, DOUBLE)} ELSE ${double} END`;
}

function fromText(text: string): number {
  const number = Number(text);
  if (text.trim() === "" || (Number.isNaN(number) && text !== "NaN")) throw new Error("Expected a number.");
  return number;
}

function storage({ type }: ColumnFormat, inList: boolean): Storage {
  const toOperand = (value: unknown): string => String(parse(value));
  const double: Storage = {
    toText: toOperand,
    toOperand,
    fromText,
    toWire: parse,
    type,
    json: asText,
    // To PostgreSQL, NaN is greater than infinity.
    ordinary: (value) => sql`abs(${value}) < 'Infinity'`,
  };
  if (type !== "real") return double;
  const comparison = inList ? { readCasts: ["text", DOUBLE] } : { operand: realOperand };
  return { ...double, ...comparison, toText: toRealText, type: DOUBLE, writeCasts: [type] };
}

export const floatScalar: Scalar = {
  name: "Float",
  family: "float",
  graphql: GraphQLFloat,
  sqlType: DOUBLE,
  propertyType: "number",
  parse,
  serialize: GraphQLFloat.serialize,
  storage,
};
