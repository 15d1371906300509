// The expressions that convert a value to another type, and that detect a value which the conversion would change. A
// value goes by way of its text, and is kept if converting it there and back gives the same value.

import { holdsUuid, type ColumnLayout } from "../../../../engine/migrate/layout/layout";
import type { ColumnConversion, Rename } from "../../../../engine/migrate/operations";
import { renamingCase } from "../../../portable/schema/ddl";
import { quoteText } from "../../sql";
import { isJsonType, largeBytes, parseColumnType, rangeOf, type MysqlType } from "../types";

/** Both functions take and give SQL, for a value that is not null. */
export interface ValueCast {
  readonly convert: (value: string) => string;
  readonly isLossy: (value: string) => string;
  /** Whether MODIFY gives the same result as `convert`, for each value that is kept. */
  readonly isImplicit: boolean;
}

/** A type with the scalar that gives its values their meaning. */
export interface ScalarType extends MysqlType {
  readonly scalar?: string;
}

export function typeOf({ type, scalar, secret }: ColumnLayout): ScalarType {
  return { ...parseColumnType(type), scalar: secret ? undefined : scalar };
}

function isJsonColumn(type: ScalarType): boolean {
  return type.scalar === "JSON" && isJsonType(type);
}

export function columnCast(before: ColumnLayout, after: ColumnLayout, conversion?: ColumnConversion): ValueCast {
  const [from, to] = [typeOf(before), typeOf(after)];
  const item = conversion?.enumValues ? enumCast(conversion.enumValues, from, to) : castBetween(from, to);
  return from.list || to.list ? acrossLists(item, from, to) : item;
}

/** Text is compared by its bytes, since a collation may ignore case and spaces. */
export function bytesOf(value: string): string {
  return `CAST(${asText(value)} AS BINARY)`;
}

export function asText(value: string): string {
  return `CONVERT(${value} USING utf8mb4)`;
}

/** MariaDB's JSON functions give a collation that it cannot mix with that of a literal. */
export function unquoted(json: string): string {
  return asText(`JSON_UNQUOTE(${json})`);
}

function quoted(text: string): string {
  return asText(`JSON_QUOTE(${text})`);
}

function enumCast(values: readonly Rename[], from: ScalarType, to: ScalarType): ValueCast {
  const renames = values.filter((value) => value.from !== value.to);
  const stored = (value: string): string => `CAST(${textOf(from, value)} AS BINARY)`;
  const allowed = values.map((value) => quoteText(value.from)).join(", ");
  return {
    convert: (value) => renamingCase(stored(value), renames, quoteText, textOf(from, value)),
    isLossy: (value) => (values.length === 0 ? "TRUE" : `${stored(value)} NOT IN (${allowed})`),
    isImplicit: renames.length === 0 && from.family === to.family && from.scalar !== "JSON",
  };
}

function castBetween(from: ScalarType, to: ScalarType): ValueCast {
  const convert = (value: string): string => castValue(value, from, to);
  const isLossy = (value: string): string =>
    `NOT (${comparable(castValue(convert(value), to, from), from)} <=> ${comparable(value, from)})`;
  const inFamilies = (...families: string[]): boolean => [from, to].every(({ family }) => families.includes(family));
  const isPlain = [from, to].every((type) => !holdsUuid(type) && type.scalar !== "JSON");
  const isImplicit =
    inFamilies("integer", "decimal") ||
    inFamilies("datetime", "date") ||
    (isPlain && ["text", "bytes", "time"].some((family) => inFamilies(family)));
  return { convert, isLossy, isImplicit };
}

function comparable(value: string, type: ScalarType): string {
  if (holdsUuid(type) || type.base === "json") return bytesOf(textOf(type, value));
  return type.family === "text" ? bytesOf(value) : value;
}

function isNumber({ family }: MysqlType): boolean {
  return ["integer", "decimal", "float"].includes(family);
}

function castValue(value: string, from: ScalarType, to: ScalarType): string {
  if (isJsonColumn(to) && from.scalar !== "JSON") return fromText(to, wireOf(from, value));
  if (isJsonColumn(from) && to.scalar !== "JSON") {
    // An invalid text would make JSON_UNQUOTE fail.
    return fromWire(to, `IF(JSON_VALID(${value}), ${unquoted(`TRIM(${asText(value)})`)}, NULL)`);
  }
  if (from.family === "bytes" && to.family === "bytes" && !holdsUuid(from) && !holdsUuid(to)) return fitted(to, value);
  // A Boolean is a word as text, and 0 or 1 as a number.
  const plain = (type: ScalarType): ScalarType => (isNumber(from) && isNumber(to) ? { ...type, scalar: "" } : type);
  const converted = fromText(plain(to), textOf(plain(from), value));
  return to.scalar === "Boolean" && plain(to) !== to ? `CASE ${converted} WHEN 0 THEN 0 WHEN 1 THEN 1 END` : converted;
}

/** Removes the zeros at the end of a fraction. */
function trimmed(text: string): string {
  return `TRIM(TRAILING '.' FROM TRIM(TRAILING '0' FROM ${text}))`;
}

/** A Decimal without a size may map an adopted column that has no fraction. */
function unsizedText(value: string): string {
  return `IF(LOCATE('.', ${value}), ${trimmed(asText(value))}, ${asText(value)})`;
}

function textOf(type: ScalarType, value: string): string {
  const { family, base, modifiers } = type;
  if (holdsUuid(type)) {
    const digits = family === "bytes" ? `HEX(${value})` : `REPLACE(${asText(value)}, '-', '')`;
    return `LOWER(${[9, 14, 19, 24].reduce((text, at) => `INSERT(${text}, ${at}, 0, '-')`, digits)})`;
  }
  if (type.scalar === "Boolean" && isNumber(type)) return `CASE ${value} WHEN 1 THEN 'true' WHEN 0 THEN 'false' END`;
  if (family === "integer") return asText(`${value} + 0`);
  if (type.item === "decimal(65,30)") return unsizedText(value);
  if (family === "datetime" || family === "time")
    return trimmed(asText(`CAST(${value} AS ${family.toUpperCase()}(6))`));
  if (base !== "float" || modifiers.length > 1) return asText(value);
  // The server prints six digits, and a FLOAT may need nine.
  const rounded = (digits: number): string => `ROUND(${value} + 0e0, ${digits - 1} - FLOOR(LOG10(ABS(${value}))))`;
  const shortest = [asText(value), rounded(7), rounded(8)].map(
    (text) => `WHEN CAST(${text} AS FLOAT) THEN ${asText(text)}`,
  );
  return `CASE ${value} ${shortest.join(" ")} ELSE ${asText(`${value} + 0e0`)} END`;
}

const DURATION = "'^-?P(-?[0-9]+[YMWD])*(T(-?[0-9.]+[HMS])+)?$'";

/** For a text that the type cannot hold, it gives NULL or another value. */
function fromText(type: ScalarType, text: string): string {
  const [size = 0, scale = 0] = type.modifiers;
  if (holdsUuid(type)) {
    const bytes = `UNHEX(REPLACE(${text}, '-', ''))`;
    const valid = `IF(LENGTH(${bytes}) = 16, ${bytes}, NULL)`;
    if (type.family === "bytes") return valid;
    return size === 32 ? `LOWER(HEX(${valid}))` : textOf({ ...type, family: "bytes" }, valid);
  }
  if (type.scalar === "Boolean" && isNumber(type)) return `CASE ${text} WHEN 'true' THEN 1 WHEN 'false' THEN 0 END`;
  if (type.scalar === "Duration") return `IF(${text} REGEXP ${DURATION}, ${fitted(type, text)}, NULL)`;
  if (type.scalar === "JSON") {
    // MySQL's own JSON type holds a number as a double.
    const isExact = type.base === "json" ? ` AND ${text} NOT REGEXP '(^|[,:[])[[:space:]]*-?[0-9.]{17}'` : "";
    return `IF(JSON_VALID(${text})${isExact}, ${fitted(type, text)}, NULL)`;
  }
  switch (type.family) {
    case "integer": {
      const [low, high] = rangeOf(type);
      return `LEAST(GREATEST(CAST(${text} AS DECIMAL(65, 0)), ${low}), ${high})`;
    }
    case "decimal": {
      const number = `CAST(${text} AS DECIMAL(${size || 10}, ${scale}))`;
      return type.unsigned ? `ABS(${number})` : number;
    }
    case "float": {
      const number = type.modifiers.length > 1 ? `CAST(${text} AS DECIMAL(${size}, ${scale}))` : text;
      return `CAST(${number} AS ${type.base.toUpperCase()})`;
    }
    case "datetime":
    case "time":
      return `CAST(${text} AS ${type.family.toUpperCase()}(${size}))`;
    case "date":
      return `CAST(${text} AS DATE)`;
    default:
      return fitted(type, type.family === "bytes" ? `CAST(${text} AS BINARY)` : text);
  }
}

/** Text or bytes, as a column of the type would give them back. */
function fitted(type: MysqlType, value: string): string {
  const [size] = type.modifiers;
  const bytes = largeBytes(type);
  if (bytes !== undefined) return bytes === Infinity ? value : `IF(LENGTH(${value}) <= ${bytes}, ${value}, NULL)`;
  if (type.base === "enum") {
    return `IF(${bytesOf(value)} IN (${type.labels.map(quoteText).join(", ")}), ${value}, NULL)`;
  }
  if (size === undefined) return value;
  if (type.base === "binary") return `CAST(${value} AS BINARY(${size}))`;
  return type.base === "char" ? `RTRIM(LEFT(${value}, ${size}))` : `LEFT(${value}, ${size})`;
}

/** The JSON text of a value, as a list holds it. */
function wireOf(type: ScalarType, value: string): string {
  const { scalar, family } = type;
  const isBare = scalar === "JSON" || (isNumber(type) && scalar !== "BigInt" && scalar !== "Decimal");
  if (isBare) return textOf(type, value);
  if (family === "bytes" && !holdsUuid(type)) return quoted(`REPLACE(${asText(`TO_BASE64(${value})`)}, '\\n', '')`);
  if (family !== "datetime") return quoted(textOf(type, value));
  return quoted(`CONCAT(REPLACE(${textOf(type, value)}, ' ', 'T'), '${scalar === "DateTime" ? "Z" : ""}')`);
}

/** `text` is a wire value without its quotes. */
function fromWire(type: ScalarType, text: string): string {
  if (type.family === "bytes" && !holdsUuid(type)) return fitted(type, `FROM_BASE64(${text})`);
  return fromText(type, type.family === "datetime" ? `REPLACE(${text}, 'Z', '')` : text);
}

/** Turns a cast of one value into a cast of a column, where either type may be a list. */
function acrossLists(item: ValueCast, from: ScalarType, to: ScalarType): ValueCast {
  const isImplicit = false;
  if (!from.list) {
    return { ...item, isImplicit, convert: (value) => `CONCAT('[', ${wireOf(to, item.convert(value))}, ']')` };
  }
  // An item's text is taken as it is, so that one which the old type could not hold is not cut to fit it.
  const read = (json: string): string => {
    if (from.scalar === "JSON") return json;
    return from.family === "text" ? unquoted(json) : fromWire(from, unquoted(json));
  };
  const isBad = (json: string): string =>
    `${from.scalar === "JSON" ? "" : `LEFT(${json}, 1) IN ('[', '{') OR `}${item.isLossy(read(json))}`;
  if (!to.list) {
    // The item is cut out as text, since MySQL's JSON functions round numbers.
    const only = (value: string): string => `TRIM(SUBSTRING(${asText(value)}, 2, CHAR_LENGTH(${value}) - 2))`;
    return {
      isImplicit,
      convert: (value) => item.convert(read(only(value))),
      isLossy: (value) => `IF(JSON_LENGTH(${value}) = 1, ${only(value)} = 'null' OR ${isBad(only(value))}, TRUE)`,
    };
  }
  const json = `NULLIF(${asText("espalier_item")}, 'null')`;
  const items = (value: string): string =>
    `FROM JSON_TABLE(${asText(value)}, '$[*]' COLUMNS (espalier_position FOR ORDINALITY, espalier_item json PATH '$')) AS items`;
  const converted = `IF(${json} IS NULL, 'null', ${wireOf(to, item.convert(read(json)))})`;
  const roundsNumbers = (value: string): string =>
    from.scalar === "JSON" ? `${value} REGEXP '[,:[][[:space:]]*-?[0-9.]{17}' OR ` : "";
  return {
    isImplicit,
    convert: (value) =>
      `CONCAT('[', COALESCE((SELECT GROUP_CONCAT(${converted} ORDER BY espalier_position) ${items(value)}), ''), ']')`,
    isLossy: (value) =>
      `(${roundsNumbers(value)}(SELECT MAX(${json} IS NOT NULL AND (${isBad(json)})) ${items(value)}) <=> 1)`,
  };
}

/** A condition that is true if assigning `value` would silently round or cut it. Undefined if the type never does. */
export function changedByAssignment({ type }: ColumnLayout, value: string): string | undefined {
  const { list, family, base, modifiers } = parseColumnType(type);
  const [size = 0, scale = 0] = modifiers;
  const differs = (a: string, b: string): string => `CAST(${value} AS ${a}) <> CAST(${value} AS ${b})`;
  if (list) return undefined;
  if (base.endsWith("char")) return `CHAR_LENGTH(${value}) > ${size}`;
  if (family === "integer" || family === "decimal") return `${value} <> ROUND(${value}, ${scale})`;
  if (family === "date") return differs("DATETIME(6)", "DATE");
  const kind = family.toUpperCase();
  return (family === "datetime" || family === "time") && size < 6
    ? differs(`${kind}(6)`, `${kind}(${size})`)
    : undefined;
}

/** The text that an audit record has for a stored value. */
export function recordedText(column: ColumnLayout, value: string): string {
  const { list, item, family, base, modifiers } = typeOf(column);
  if (list) return asText(value);
  if (item === "decimal(65,30)") return unsizedText(value);
  if (family === "bytes") return `CONCAT(${quoteText("\\x")}, LOWER(HEX(${value})))`;
  if (family === "float" || base === "bit") return asText(`${value} + ${family === "float" ? "0e0" : "0"}`);
  if (base !== "timestamp") return asText(value);
  // The text of a TIMESTAMP is in the time zone of the session that writes.
  return asText(`CAST('1970-01-01' + INTERVAL UNIX_TIMESTAMP(${value}) SECOND AS DATETIME(${modifiers[0] ?? 0}))`);
}

/** The stored value of a recorded text. */
export function recordedValue(column: ColumnLayout, text: string): string {
  const type = typeOf(column);
  if (type.list || type.family === "text") return text;
  return type.family === "bytes" ? `UNHEX(SUBSTRING(${text}, 3))` : fromText({ ...type, scalar: undefined }, text);
}
