import { literal, sql, type Sql } from "../sql";
import type { ColumnFormat } from "../../../core/model/model";
import { INTEGER_TYPES, isKnownType } from "../../../core/model/sql-types";
import { scaleOf } from "../../../core/scalars/decimal";
import { SCALARS } from "../../../core/scalars/index";
import { type Storage } from "../../../core/scalars/storage";
import type { ValueSpec } from "../../../core/values/form";
import { cast } from "./casts";
import { asText } from "./casts";

// PostgreSQL rounds and cuts in casts without a word. Where JavaScript cannot foresee that, the statement checks.

/** What PostgreSQL quotes when one of these checks fails. */
const WOULD_CHANGE = "espalier: the column would change this value";

export function wouldChange({ message }: Error): boolean {
  return message.includes(WOULD_CHANGE);
}

/** `written`, unless the column's type would change `text`: a domain may, or `interval year`. */
export function unchanged(spec: ValueSpec, storage: Storage, text: Sql, written: Sql): Sql {
  const changes = changeTest(spec, storage);
  if (!changes) return written;
  const someItem = sql`EXISTS (SELECT FROM unnest(${cast(text, "text[]")}) _item WHERE ${changes(sql`_item`)})`;
  return unless(spec.list ? someItem : changes(text), written);
}

/** The result of a `@transform(write:)`, unless it has more decimals than its column. */
export function unrounded({ type, format, list }: ValueSpec, value: Sql): Sql {
  const scale = ["numeric", "money", ...INTEGER_TYPES].includes(format.type) ? scaleOf(format) : undefined;
  // A boolean casts to an integer, but not to a numeric.
  if (scale === undefined || format.round || list || (type.kind === "scalar" && type.base === "Boolean")) return value;
  const exact = cast(value, "numeric");
  return unless(sql`${exact} <> round(${exact}, ${literal(scale)})`, exact);
}

/** Plain SQL cannot raise an error, so a cast of words to a number does. */
function unless(fails: Sql, value: Sql): Sql {
  return sql`CASE WHEN (CASE WHEN ${fails} THEN ${literal(WOULD_CHANGE)} ELSE '0' END)::int = 0 THEN ${value} END`;
}

function changeTest({ type, format }: ValueSpec, storage: Storage): ((text: Sql) => Sql) | undefined {
  if (type.kind === "enum") return undefined;
  const { family, sqlType } = SCALARS[type.base];
  if (family === "text" && format.precision !== undefined) {
    if (format.round) return undefined;
    return (text) => sql`${cast(text, withPrecision(format))} <> ${cast(text, format.type)}`;
  }
  if (isKnownType(format.type)) return undefined;
  switch (family) {
    case "text":
    case "json":
      // A type may spell a value in its own way, so only a cut can be told.
      return storage.readCasts?.includes("text") ? (text) => isCut(asText(cast(text, format.type)), text) : undefined;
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

function isCut(kept: Sql, given: Sql): Sql {
  return sql`(length(${kept}) < length(${given}) AND starts_with(${given}, ${kept} COLLATE "C"))`;
}

/** The modifier follows the first word: `time(3) with time zone`. */
function withPrecision({ type, precision, scale }: ColumnFormat): string {
  return type.replace(/^\w+/, `$&(${[precision, scale].filter((number) => number !== undefined).join()})`);
}
