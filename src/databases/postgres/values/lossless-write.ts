// PostgreSQL's casts round and truncate silently. Where JavaScript cannot predict that, the statement checks for it.

import type { StoredSpec } from "../../../core/model/database-types";
import type { ColumnFormat } from "../../../core/model/model";
import { SCALARS } from "../../../core/scalars";
import { literal, sql, type Sql } from "../sql";
import { asText, cast } from "./casts";
import { INTEGER_TYPES, isKnownType, scaleOf } from "./column-types";
import { raise, wasRaised } from "./raise";
import { POSTGRES_SCALARS } from "./scalars";
import type { Storage } from "./storage";

const WOULD_CHANGE = "espalier: the column would change this value";

export function wouldChange(error: Error): boolean {
  return wasRaised(error, WOULD_CHANGE);
}

/** Gives `written`, but fails if the column's type would change `text`, as a domain or `interval year` may. */
export function refusingChanges(spec: StoredSpec, storage: Storage, text: Sql, written: Sql): Sql {
  const changes = changeTest(spec, storage);
  if (!changes) return written;
  const someItem = sql`EXISTS (SELECT FROM unnest(${cast(text, "text[]")}) _item WHERE ${changes(sql`_item`)})`;
  return failIf(spec.list ? someItem : changes(text), written);
}

/** Gives the result of a `@transform(write:)`, but fails if it has more decimals than its column. */
export function refusingRounding({ type, format, list }: StoredSpec, value: Sql): Sql {
  const scale = ["numeric", "money", ...INTEGER_TYPES].includes(format.type) ? scaleOf(format) : undefined;
  // A boolean casts to an integer, but not to a numeric.
  if (scale === undefined || format.round || list || (type.kind === "scalar" && type.base === "Boolean")) return value;
  const exact = cast(value, "numeric");
  const kept = format.type === "money" ? cast(exact, "money", "numeric") : sql`round(${exact}, ${literal(scale)})`;
  return failIf(sql`${exact} <> ${kept}`, exact);
}

/** Gives a function's argument, but fails where the cast to a domain over `bit(n)` would pad it. A column fails itself. */
export function refusingPadding({ format, list }: StoredSpec, value: Sql): Sql {
  const { type, length } = format;
  if (type !== "bit" || length === undefined) return value;
  const isShort = (bits: Sql) => sql`length(${bits}) < ${literal(length)}`;
  return failIf(
    list ? sql`EXISTS (SELECT FROM unnest(${value}) _item WHERE ${isShort(sql`_item`)})` : isShort(value),
    value,
  );
}

function failIf(condition: Sql, value: Sql): Sql {
  const check = raise(WOULD_CHANGE, (message) => sql`CASE WHEN ${condition} THEN ${message} ELSE '0' END`);
  return sql`CASE WHEN ${check} = 0 THEN ${value} END`;
}

function changeTest({ type, format }: StoredSpec, storage: Storage): ((text: Sql) => Sql) | undefined {
  if (type.kind === "enum") return undefined;
  const { family } = SCALARS[type.base];
  const { sqlType } = POSTGRES_SCALARS[type.base];
  if (family === "text" && format.precision !== undefined) {
    if (format.round) return undefined;
    return (text) => sql`${cast(text, withPrecision(format))} <> ${cast(text, format.type)}`;
  }
  if (family === "text" && format.type.startsWith("interval ") && !format.type.endsWith("]"))
    return (text) => sql`${cast(text, format.type)} <> ${cast(text, "interval")}`;
  // The scale of money follows `lc_monetary`, which may have changed since the server started.
  if (isKnownType(format.type) && !(format.type === "money" && family === "decimal")) return undefined;
  switch (family) {
    case "text":
    case "json":
      // A type may normalize the spelling of a value, so only truncation can be detected.
      return storage.readCasts?.includes("text")
        ? (text) => isTruncated(asText(cast(text, format.type)), text)
        : undefined;
    case "decimal":
      return (text) => sql`${cast(text, sqlType, format.type, sqlType)} <> ${cast(text, sqlType)}`;
    case "integer":
    case "float":
      return (text) => sql`${cast(text, format.type, "text", "numeric")} <> ${cast(text, "numeric")}`;
    case "date":
    case "time":
    case "duration":
      return (text) => sql`${cast(text, format.type, sqlType)} <> ${cast(text, sqlType)}`;
    default:
      return undefined;
  }
}

function isTruncated(kept: Sql, given: Sql): Sql {
  return sql`(length(${kept}) < length(${given}) AND starts_with(${given}, ${kept} COLLATE "C"))`;
}

/** The modifier follows the first word: `time(3) with time zone`. */
function withPrecision({ type, precision, scale }: ColumnFormat): string {
  return type.replace(/^\w+/, `$&(${[precision, scale].filter((number) => number !== undefined).join()})`);
}
