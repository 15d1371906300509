import { GraphQLBoolean } from "graphql";
import { badInput } from "../common/errors";
import type { Scalar } from "./scalar";
import { asText } from "../../databases/postgres/values/casts";

function parse(value: unknown): boolean {
  if (typeof value !== "boolean") throw badInput("Expected true or false.");
  return value;
}

function toText(value: unknown): string {
  return String(parse(value));
}

function fromText(text: string): boolean {
  if (text === "t" || text === "true") return true;
  if (text === "f" || text === "false") return false;
  throw new Error("Expected true or false.");
}

export const booleanScalar: Scalar = {
  name: "Boolean",
  family: "boolean",
  graphql: GraphQLBoolean,
  sqlType: "boolean",
  propertyType: "boolean",
  parse,
  serialize: GraphQLBoolean.serialize,
  storage: () => ({
    toText,
    toOperand: toText,
    fromText,
    toWire: parse,
    type: "boolean",
    json: asText,
    nativeJson: true,
  }),
};
