// Reads `@extra` fields, which are keys inside a JSON column.

import { badInput } from "../../../core/common/errors";
import type { StoredSpec } from "../../../core/model/database-types";
import { COMMON_DATE_PATTERN as DATE } from "../../../core/scalars/calendar";
import { UUID_PATTERN } from "../../../core/scalars/uuid";
import { literal, sql, type Sql } from "../sql";
import { cast } from "./casts";
import { scaleOf } from "./column-types";
import { padDecimals } from "./scalars";
import type { Storage } from "./storage";

const TIME = "([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]{1,6})?)?";
const count = (unit: string, digits: number): string => `(-?[0-9]{1,${digits}}${unit})?`;
const DURATION = `P(?!$)${count("Y", 8)}${count("M", 8)}${count("W", 8)}${count("D", 9)}(T(?!$)${count("H", 9)}${count("M", 9)}${count("([.][0-9]{1,6})?S", 9)})?`;

/** Matches the wire values that cast to each SQL type. A key can hold anything, and that must not fail the query. */
const CASTABLE: Readonly<Record<string, string>> = {
  boolean: "^(true|false)$",
  integer: "^-?[0-9]{1,10}$",
  bigint: "^-?[0-9]{1,19}$",
  numeric: "^(-?[0-9]+([.][0-9]+)?|NaN|-?Infinity)$",
  "double precision": "^-?[0-9]+([.][0-9]+)?$",
  uuid: UUID_PATTERN,
  bytea: "^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$",
  date: `^(${DATE}|-?Infinity)$`,
  "timestamp without time zone": `^(${DATE}[T ]${TIME}|-?Infinity)$`,
  "timestamp with time zone": `^(${DATE}[T ]${TIME}(Z|[+-](0[0-9]|1[0-5]):[0-5][0-9])|-?Infinity)$`,
  "time without time zone": `^(${TIME}|24:00:00[.]000)$`,
  interval: `^${DURATION}$`,
};

/** Tests the ranges that a pattern cannot express. */
const IN_RANGE: Readonly<Record<string, (number: Sql) => Sql>> = {
  integer: (number) => sql`${number} BETWEEN -2147483648 AND 2147483647`,
  bigint: (number) => sql`${number} BETWEEN -9223372036854775808 AND 9223372036854775807`,
  "double precision": (number) => sql`${number} = 0 OR abs(${number}) BETWEEN 5e-324 AND 1.7976931348623157e308`,
};

/** Makes `storage` refuse the wire values that `readExtraKey` would not read back. These are dates and durations. */
export function withExtraCheck(storage: Storage): Storage {
  const { type } = storage;
  const pattern = /^(date|timestamp|interval)/.test(type) ? CASTABLE[type] : undefined;
  if (pattern === undefined) return storage;
  const castable = new RegExp(pattern);
  const checkExtraValue = (wire: unknown): void => {
    if (castable.test(String(wire))) return;
    throw badInput("Inside a JSON field, a date must be in the years 1 to 9999, and a duration below 100,000 years.");
  };
  return { ...storage, checkExtraValue };
}

/** Casts the text of an `@extra` key to its type. It gives NULL where the key holds something of another type. */
export function readExtraKey(spec: StoredSpec, storage: Storage, stored: Sql): Sql {
  const isJson = storage.type === "jsonb";
  if (!spec.list) return isJson ? sql`nullif(${cast(stored, "jsonb")}, 'null')` : readItem(spec, storage, stored);
  const list = cast(stored, "jsonb");
  const items = isJson ? sql`jsonb_array_elements(${list})` : sql`jsonb_array_elements_text(${list})`;
  const item = isJson ? sql`nullif(_key.item, 'null')` : readItem(spec, storage, sql`_key.item`);
  return sql`CASE WHEN jsonb_typeof(${list}) = 'array' THEN (
    SELECT CASE WHEN count(${item}) = count(nullif(_key.item, ${isJson ? sql`'null'` : sql`NULL`}))
      THEN coalesce(array_agg(${item}), '{}') END FROM ${items} _key(item)) END`;
}

function readItem({ format }: StoredSpec, { type }: Storage, text: Sql): Sql {
  const pattern = CASTABLE[type];
  if (pattern === undefined) return text;
  const scale = type === "numeric" ? scaleOf(format) : undefined;
  let value = type === "bytea" ? sql`decode(${text}, 'base64')` : cast(text, type);
  if (scale !== undefined) value = padDecimals(value, scale);
  const inRange = IN_RANGE[type]?.(cast(text, "numeric"));
  if (inRange) value = sql`CASE WHEN ${inRange} THEN ${value} END`;
  return sql`CASE WHEN ${text} ~ ${literal(pattern)} THEN ${value} END`;
}
