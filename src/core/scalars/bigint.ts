import { badInput } from "../common/errors";
import { sql } from "../../databases/postgres/sql";
import { isIntegerType, wholeNumber, wholeText } from "./integer";
import { withGraphqlType } from "./scalar";
import { type ColumnFormat, type Storage } from "./storage";
import { quoted } from "../../databases/postgres/values/casts";

function parse(value: unknown): bigint {
  const number = wholeNumber(value);
  if (number === undefined) throw badInput('Expected a whole number, such as "9007199254740993".');
  return number;
}

function serialize(value: unknown): string {
  return String(parse(value));
}

function storage(format: ColumnFormat, inList: boolean): Storage {
  const type = isIntegerType(format.type) ? "bigint" : format.type;
  const [fit, fitOperand] = [wholeText(format), wholeText({ type })];
  const common = {
    toText: (value: unknown) => fit(parse(value)),
    toOperand: (value: unknown) => fitOperand(parse(value)),
    fromText: parse,
    toWire: serialize,
    type,
    writeCasts: [format.type],
  };
  if (type === "bigint") return { ...common, readCasts: inList ? [type] : [], json: quoted };
  return { ...common, json: quoted, ordinary: (value) => sql`scale(${value}) = 0` };
}

export const bigIntScalar = withGraphqlType("A 64-bit whole number. Results are strings; inputs may be numbers too.", {
  name: "BigInt",
  family: "integer",
  sqlType: "bigint",
  propertyType: "bigint",
  parse,
  serialize,
  storage,
});
