import { GRAPHQL_MAX_INT, GRAPHQL_MIN_INT, GraphQLInt } from "graphql";
import { badInput } from "../common/errors";
import { sql } from "../../databases/postgres/sql";
import { isIntegerType, wholeNumber, wholeText } from "./integer";
import type { Scalar } from "./scalar";
import { type ColumnFormat, type Storage } from "./storage";
import { cast } from "../../databases/postgres/values/casts";
import { asText } from "../../databases/postgres/values/casts";

/** Wider than an Int, for the sums and the bigint columns that a codec turns into something else. */
function safeInteger(value: unknown): number {
  const number = typeof value === "number" || typeof value === "string" ? value : Number(wholeNumber(value));
  if (typeof number !== "number" || !Number.isSafeInteger(number)) throw badInput("Expected a whole number.");
  return number;
}

function parse(value: unknown): number {
  const number = safeInteger(value);
  if (number < GRAPHQL_MIN_INT || number > GRAPHQL_MAX_INT) {
    throw badInput(`An Int is between ${GRAPHQL_MIN_INT} and ${GRAPHQL_MAX_INT}. Larger numbers need BigInt.`);
  }
  return number;
}

function storage(format: ColumnFormat, inList: boolean): Storage {
  const fit = wholeText(format);
  const common = {
    toText: (value: unknown) => fit(safeInteger(value)),
    fromText: (text: string) => safeInteger(/^-?\d+$/.test(text) ? Number(text) : wholeNumber(text)),
    toWire: parse,
    writeCasts: [format.type],
  };
  if (format.type === "integer" || format.type === "smallint") {
    return {
      ...common,
      toOperand: (value) => String(parse(value)),
      type: "integer",
      readCasts: inList && format.type === "smallint" ? ["integer"] : [],
      json: asText,
      nativeJson: true,
    };
  }
  return {
    ...common,
    toOperand: (value) => String(safeInteger(value)),
    type: format.type,
    json: (value) => cast(value, "integer", "text"),
    ordinary(value) {
      const inRange = sql`${value} BETWEEN -2147483648 AND 2147483647`;
      return isIntegerType(format.type) ? inRange : sql`${inRange} AND ${value} = trunc(${value})`;
    },
  };
}

export const intScalar: Scalar = {
  name: "Int",
  family: "integer",
  graphql: GraphQLInt,
  sqlType: "integer",
  propertyType: "number",
  parse,
  serialize: GraphQLInt.serialize,
  storage,
};
