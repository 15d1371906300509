// The column types, defaults and checks that a model's fields get, all in built-in SQL. A layout stores their text, so a
// change to it would give every project a migration.

import { familyOf } from "../../../core/api/members";
import { isIdentity } from "../../../core/api/writable";
import { columnName } from "../../../core/model/fields";
import type { Field, SqlTemplate } from "../../../core/model/model";
import { quoteName } from "../../portable/sql";
import { splitType, withModifiers } from "../../portable/values/column-types";
import { defaultValueSql, enclosed, fillText, type ColumnCheck } from "../../portable/values/ddl";
import { quoteText } from "../sql";
import { declaredType, SQLITE_TYPES } from "./column-types";
import { DECIMAL_KEY_SQL } from "./decimals";
import { sqliteStorageSyntax } from "./storage";
import { isWideDecimal } from "./types";

/** The type in a layout. That of a list is the type of its items, followed by `[]`. */
export function columnType(field: Field): string {
  const { format } = field;
  if (field.encrypted) return format.type;
  // Only a key of exactly this type is counted.
  if (isIdentity(field)) return "integer";
  return withModifiers(declaredType(format), format.length, format.precision, format.scale) + (field.list ? "[]" : "");
}

/** The type in DDL and in the catalog, for one in a layout. */
export function physicalType(type: string): string {
  return splitType(type).array ? "list_text" : type;
}

/** What an index or a unique key must be on, for a column of a type in a layout. */
export function indexedSql(column: string, type: string): string {
  const { base, array } = splitType(type);
  return base === "decimal_text" && !array ? DECIMAL_KEY_SQL.join(column) : column;
}

const randomDigits = (count: number) => `substr(hex(randomblob(6)), 1, ${count})`;
const UUID_PARTS = [
  randomDigits(8),
  randomDigits(4),
  `'4' || ${randomDigits(3)}`,
  `'8' || ${randomDigits(3)}`,
  randomDigits(12),
];

/** Spells a time that SQLite's date functions take as our columns do. They keep only milliseconds. */
function respelled(value: string, base: string, precision = 3): string {
  if (base === "date_text") return `date(${value})`;
  const [pattern, length] = base === "time_text" ? ["%H:%M:%f", 9] : ["%Y-%m-%d %H:%M:%f", 20];
  return `rtrim(rtrim(substr(strftime('${pattern}', ${value}), 1, ${length + precision}), '0'), '.')`;
}

/** Makes the result of the model's own SQL fit the column. SQLite would store 3 * 19.9 as 59.699999999999996. */
export function generated(field: Field, expression: string): string {
  const { format } = field;
  const { base, array } = splitType(columnType(field));
  if (array) return expression;
  if (/^(date|time|datetime)_text$/.test(base)) return respelled(enclosed(expression), base, format.precision);
  if (base === "decimal") return `round(${enclosed(expression)}, ${format.scale ?? 0})`;
  return expression;
}

/** The default that a migration would give the field's column, as it follows `DEFAULT`. */
export function columnDefault(field: Field): string | undefined {
  const { role, default: given, format } = field;
  if (given?.kind === "sql") return enclosed(generated(field, given.sql));
  const isWritten = field.transform?.write !== undefined;
  const value = defaultValueSql(sqliteStorageSyntax, field, (cell) => {
    if (typeof cell === "object") return `x'${cell.toString("hex")}'`;
    return typeof cell === "string" && !(isWritten && familyOf(field) === "decimal") ? quoteText(cell) : String(cell);
  });
  if (value !== undefined && !isWritten) return value;
  if (value !== undefined) {
    const isInteger = SQLITE_TYPES.known.get(format.type)?.family === "integer" && familyOf(field) === "decimal";
    return enclosed(isInteger ? `round(${enclosed(value)})` : generated(field, value));
  }

  if (given?.kind === "generated" && given.by === "uuid") {
    if (format.type === "blob") return "(randomblob(16))";
    return `(lower(${UUID_PARTS.join(format.length === 32 ? " || " : " || '-' || ")}))`;
  }
  if (role === undefined) return undefined;
  return role === "version" ? "1" : `(${respelled("'now'", "datetime_text", format.precision)})`;
}

const digits = (pattern: string) => quoteText(pattern.replaceAll("9", "[0-9]"));

/** The fraction must not end in a zero, or else two texts would stand for one time. */
function hasClock(column: string, pattern: string): string {
  const fraction = `substr(${column}, ${pattern.length + 1})`;
  const isFraction = `${fraction} GLOB '.*[1-9]' AND length(${fraction}) <= 7 AND ${fraction} NOT GLOB '.*[^0-9]*'`;
  return `${column} GLOB ${digits(`${pattern}*`)} AND (${fraction} = '' OR ${isFraction})`;
}

/** SQLite enforces no type. These checks keep out the spellings that a query would compare wrongly. */
const CHECKS: Readonly<Record<string, (column: string) => string>> = {
  boolean: (column) => `${column} IN (0, 1)`,
  json_text: (column) => `json_valid(${column}) OR ${column} IS NULL`,
  uuid_text: (column) => `${column} GLOB '????????-????-????-????-????????????' AND ${column} NOT GLOB '*[^0-9a-f-]*'`,
  date_text: (column) => `${column} GLOB ${digits("9999-99-99")}`,
  time_text: (column) => hasClock(column, "99:99:99"),
  datetime_text: (column) => hasClock(column, "9999-99-99 99:99:99"),
  decimal_text: (column) =>
    `(${column} GLOB '[0-9]*' OR ${column} GLOB '-[0-9]*') AND ${column} NOT GLOB '?*[^0-9.]*' AND ${column} NOT GLOB '*.*.*'`,
};

export function columnChecks(field: Field): ColumnCheck[] {
  if (field.source.kind !== "column" || field.source.generated) return [];
  const column = quoteName(field.source.name);
  const { base, array } = splitType(columnType(field));
  if (array) return [{ purpose: "list", sql: `${column} IS NULL OR json_valid(${column}) AND ${column} GLOB '[[]*'` }];
  const check = CHECKS[base];
  return check ? [{ purpose: base.replace("_text", ""), sql: check(column) }] : [];
}

/** SQL from the model, with its `{field}` references as unqualified columns. */
export function expression(template: SqlTemplate): string {
  return fillText(template, (field) => {
    const { source } = field;
    if (source.kind === "computed") return enclosed(expression(source.sql));
    if (source.kind === "extra") return extraValue(field, quoteName(columnName(source.in)));
    const column = quoteName(columnName(field));
    // As text, 10 would be less than 9.
    return isWideDecimal(field) ? `CAST(${column} AS NUMERIC)` : column;
  });
}

function extraValue(field: Field, container: string): string {
  const family = familyOf(field);
  if (field.list || family === "json") return `(${container} -> '$.${field.name}')`;
  const value = `(${container} ->> '$.${field.name}')`;
  if (["integer", "decimal", "float"].includes(family)) return `CAST(${value} AS NUMERIC)`;
  return family === "date" || family === "time" ? respelled(value, declaredType(field.format)) : value;
}

/** A condition that the column holds one of the values. With `list`, it applies to each item that is not null. */
export function isOneOf(column: string, values: readonly string[], list = false): string {
  if (!list) return `${quoteName(column)} IN (${values.map(quoteText).join(", ")})`;
  // A check cannot have a subquery. So each allowed item is removed from the text, and only punctuation may be left.
  const items = [
    ...values.map((value) => JSON.stringify(value)),
    ...values.filter((value) => /^-?\d+$/.test(value)),
    "null",
  ];
  const separated = `replace(',' || substr(json(${quoteName(column)}), 2, length(json(${quoteName(column)})) - 2) || ',', ',', ',,')`;
  const left = items.reduce(
    (text, item) => `replace(${text}, ${quoteText(`,${item.replaceAll(",", ",,")},`)}, '')`,
    separated,
  );
  return `trim(${left}, ',') = ''`;
}
