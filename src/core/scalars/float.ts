import { GraphQLFloat } from "graphql";
import { badInput } from "../common/errors";
import { isLosslessNumber } from "../common/json";
import { Decimal } from "./exact-number";
import type { Scalar } from "./scalar";

const MAX_PRINTED_DIGITS = 100;

/** Whether `number` has all the digits of `text`: 0.1 and 0.10000000000000001 are both the double nearest 0.1. */
function isExact(text: string, number: number): boolean {
  const written = new Decimal(text);
  if (!Number.isFinite(number) || written.precision() > MAX_PRINTED_DIGITS) return false;
  if (number === 0) return !/^[^eE]*[1-9]/.test(text);
  return written.equals(number) || written.equals(number.toPrecision(written.precision()));
}

/** Parses a number, and refuses one that a double would round. */
export function exactFloat(text: string): number {
  const number = Number(text);
  if (!isExact(text, number)) {
    throw badInput("A Float cannot hold this number exactly. Round it to 15 digits, or make the field a Decimal.");
  }
  return number;
}

function parse(value: unknown): number {
  if (isLosslessNumber(value)) return exactFloat(value.toString());
  if (typeof value !== "number" || !Number.isFinite(value)) throw badInput("Expected a finite number.");
  return value;
}

function toText(value: unknown): string {
  return String(parse(value));
}

function fromText(text: string): number {
  const number = Number(text);
  if (text.trim() === "" || (Number.isNaN(number) && text !== "NaN")) throw new Error("Expected a number.");
  return number;
}

export const floatScalar: Scalar = {
  name: "Float",
  family: "float",
  graphql: GraphQLFloat,
  propertyType: "number",
  parse,
  serialize: GraphQLFloat.serialize,
  textForm: () => ({ toText, toOperand: toText, fromText, toWire: parse }),
};
