import { GraphQLID } from "graphql";
import { badInput } from "../common/errors";
import { literal, sql } from "../../databases/postgres/sql";
import { withGraphqlType, type Scalar } from "./scalar";
import { type ColumnFormat, type Storage } from "./storage";
import { cast } from "../../databases/postgres/values/casts";
import { uncutType } from "../../databases/postgres/values/casts";
import { asText } from "../../databases/postgres/values/casts";
import { quoted } from "../../databases/postgres/values/casts";

/** In a syntax that JavaScript and PostgreSQL share. */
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

function digits(value: unknown): string {
  return parse(value).replaceAll("-", "");
}

function storage(format: ColumnFormat): Storage {
  const type = uncutType(format);
  const form = (toText: (value: unknown) => string) => ({ toText, toOperand: toText, toWire: parse, type });
  if (type === "uuid") return { ...form(parse), fromText: parse, json: quoted, nativeJson: true };
  if (type === "bytea") {
    return {
      ...form((value) => `\\x${digits(value)}`),
      fromText: (text) => parse(text.slice("\\x".length)),
      json: (value) => quoted(sql`encode(${value}, 'hex')::uuid`),
      ordinary: (value) => sql`octet_length(${value}) = 16`,
    };
  }
  return {
    ...form((format.length ?? HYPHENATED_LENGTH) < HYPHENATED_LENGTH ? digits : parse),
    fromText: (text) => parse(text.trimEnd()),
    json: (value) => quoted(cast(value, "text", "uuid")),
    ordinary: (value) => sql`${asText(value)} ~ ${literal(UUID_PATTERN)}`,
  };
}

export const uuidScalar = withGraphqlType("A UUID. Results are in lower case, with hyphens.", {
  name: "UUID",
  family: "uuid",
  sqlType: "uuid",
  propertyType: "string",
  parse,
  serialize: parse,
  storage,
});

export const idScalar: Scalar = { ...uuidScalar, name: "ID", graphql: GraphQLID };
