import { GraphQLBoolean } from "graphql";
import { badInput } from "../common/errors";
import type { Scalar } from "./scalar";

function parse(value: unknown): boolean {
  if (typeof value !== "boolean") throw badInput("Expected true or false.");
  return value;
}

function toText(value: unknown): string {
  return String(parse(value));
}

function fromText(text: string): boolean {
  if (text === "true" || text === "false") return text === "true";
  throw new Error("Expected true or false.");
}

export const booleanScalar: Scalar = {
  name: "Boolean",
  family: "boolean",
  graphql: GraphQLBoolean,
  propertyType: "boolean",
  parse,
  serialize: GraphQLBoolean.serialize,
  textForm: () => ({ toText, toOperand: toText, fromText, toWire: parse }),
};
