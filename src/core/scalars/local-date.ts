import { badInput } from "../common/errors";
import { sql, type Sql } from "../../databases/postgres/sql";
import { hasOrdinaryYear, momentTexts, printWire, readStored, readWire, timestampJson, type Moment } from "./calendar";
import type { ScalarName } from "./names";
import { ordinaryWire } from "./ordinary-dates";
import { withGraphqlType, type Scalar } from "./scalar";

interface Zoneless {
  readonly name: ScalarName;
  readonly shape: "date" | "local";
  readonly sqlType: string;
  readonly what: string;
  readonly json: (value: Sql) => Sql;
}

/** Its property value is its wire value: a `Date` would shift it by the zone of the process. */
function zoneless({ name, shape, sqlType, what, json }: Zoneless): Scalar {
  const toMoment = (value: unknown): Moment => {
    const moment = readWire(value, shape);
    if (!moment) throw badInput(`Expected ${what}.`);
    return moment;
  };
  const parse = (value: unknown): string => ordinaryWire(value, shape) ?? printWire(toMoment(value), shape);
  return withGraphqlType(`In ISO 8601, ${what}.`, {
    name,
    family: "date",
    sqlType,
    propertyType: "string",
    parse,
    serialize: parse,
    storage: (format) => ({
      ...momentTexts(toMoment, shape, format),
      fromText: (text) => printWire(readStored(text), shape),
      toWire: parse,
      type: sqlType,
      json,
      ordinary: hasOrdinaryYear,
    }),
  });
}

export const dateScalar = zoneless({
  name: "Date",
  shape: "date",
  sqlType: "date",
  what: 'a date without a time, such as "2026-01-02"',
  json: (value) => sql`to_json((${value})::date)::text`,
});

export const localDateTimeScalar = zoneless({
  name: "LocalDateTime",
  shape: "local",
  sqlType: "timestamp without time zone",
  what: 'a date and time without a zone, such as "2026-01-02T03:04:05"',
  json: (value) => timestampJson(value, ""),
});
