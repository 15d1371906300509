import { GraphQLID } from "graphql";
import { badInput } from "../common/errors";
import { withGraphqlType, type ColumnLimits, type Scalar, type TextForm } from "./scalar";

/** The pattern is in a syntax that JavaScript and PostgreSQL share. */
export const UUID_PATTERN = "^([0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}|[0-9a-fA-F]{32})$";
const UUID = new RegExp(UUID_PATTERN);
const HYPHENATED_LENGTH = 36;

function parse(value: unknown): string {
  if (typeof value !== "string" || !UUID.test(value)) {
    throw badInput('Expected a UUID: 32 hexadecimal digits, such as "0198c0de-0000-7000-8000-000000000001".');
  }
  const text = value.toLowerCase();
  return text.length === HYPHENATED_LENGTH ? text : text.replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

export function uuidDigits(value: unknown): string {
  return parse(value).replaceAll("-", "");
}

/** A text column that is too short for the hyphens holds only the digits. */
function textForm({ length = HYPHENATED_LENGTH }: ColumnLimits): TextForm {
  const toText = length < HYPHENATED_LENGTH ? uuidDigits : parse;
  return { toText, toOperand: toText, fromText: (text) => parse(text.trimEnd()), toWire: parse };
}

export const uuidScalar = withGraphqlType("A UUID. Results are in lower case, with hyphens.", {
  name: "UUID",
  family: "uuid",
  propertyType: "string",
  parse,
  serialize: parse,
  textForm,
});

export const idScalar: Scalar = { ...uuidScalar, name: "ID", graphql: GraphQLID };
