import { badInput } from "../common/errors";
import { sql } from "../../databases/postgres/sql";
import { CLOCK, fitPrecision, printClock, readClock } from "./clock";
import { withGraphqlType } from "./scalar";

const TIME = new RegExp(`^${CLOCK}$`);
const SQL_TYPE = "time without time zone";

function toMicros(value: unknown): number {
  const match = typeof value === "string" ? TIME.exec(value) : null;
  if (!match) throw badInput('Expected a time of day without a zone, such as "03:04:05".');
  return readClock(match.slice(1));
}

function parse(value: unknown): string {
  return printClock(toMicros(value));
}

export const localTimeScalar = withGraphqlType('A time of day without a zone: "03:04:05.000".', {
  name: "LocalTime",
  family: "time",
  sqlType: SQL_TYPE,
  propertyType: "string",
  parse,
  serialize: parse,
  storage: (format) => ({
    toText: (value) => printClock(fitPrecision(toMicros(value), format)),
    toOperand: parse,
    fromText: parse,
    toWire: parse,
    type: SQL_TYPE,
    json: (value) => sql`replace('"' || to_char((${value})::interval, 'HH24:MI:SS.US') || '"', '000"', '"')`,
  }),
});
