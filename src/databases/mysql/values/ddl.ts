// The column types, defaults and checks that a model's fields get. A layout stores their text, so a change to it would
// give every project a migration.

import { familyOf } from "../../../core/api/members";
import { columnName } from "../../../core/model/fields";
import type { Field, SqlTemplate } from "../../../core/model/model";
import { quoteName, raw, sqlText } from "../../portable/sql";
import { splitType, withModifiers } from "../../portable/values/column-types";
import { defaultValueSql, enclosed, fillText, type ColumnCheck } from "../../portable/values/ddl";
import { quoteText } from "../sql";
import { MAX_DECIMAL, MYSQL_TYPES } from "./column-types";
import { hyphenated, mysqlStorageSyntax } from "./storage";

const syntax = mysqlStorageSyntax("mysql");

const SPELLINGS: Readonly<Record<string, string>> = {
  boolean: "tinyint(1)",
  uuid: "char(36)",
  jsonb: "longtext",
  interval: "varchar(80)",
};

/** The type in a layout. That of a list is the type of its items, followed by `[]`. */
export function columnType(field: Field): string {
  if (field.encrypted) return field.format.type;
  return itemType(field) + (field.list && !field.format.type.startsWith("set") ? "[]" : "");
}

function itemType({ type: valueType, format: { type, length, precision, scale } }: Field): string {
  if (type === "enum" && valueType.kind === "enum") {
    return `enum(${valueType.enum.values.map(({ stored }) => quoteText(String(stored))).join()})`;
  }
  const family = MYSQL_TYPES.known.get(type)?.family;
  if (family === "datetime" || family === "time") return precision === 0 ? type : withModifiers(type, precision ?? 6);
  if (family === "decimal" && precision === undefined) {
    return withModifiers(type, MAX_DECIMAL.precision, MAX_DECIMAL.scale);
  }
  return SPELLINGS[type] ?? withModifiers(type, length, precision, scale);
}

/** The type in DDL and in the catalog, for one in a layout. */
export function physicalType(type: string): string {
  return splitType(type).array ? "longtext" : type;
}

/** MySQL's UUID() gives away the server's address and the time, and MariaDB 10.11 has no other. */
const RANDOM_UUID = "lower(insert(insert(hex(random_bytes(16)), 13, 1, '4'), 17, 1, '8'))";

/** The default that a migration would give the field's column, as it follows `DEFAULT`. */
export function columnDefault(field: Field, type = columnType(field)): string | undefined {
  const { role, default: given, format } = field;
  if (given?.kind === "sql") return enclosed(given.sql);
  // MySQL takes only an expression as the default of a large column.
  const isExpression = field.transform?.write !== undefined || /^(\w*(text|blob)|json)$/.test(physicalType(type));
  const value = defaultValueSql(syntax, field, (cell, { kind }) => {
    if (typeof cell === "object") return `x'${cell.toString("hex")}'`;
    const isNumber = kind !== "text" || (!field.list && ["integer", "decimal"].includes(familyOf(field)));
    const isCode = field.type.kind === "enum" && field.type.enum.storage.as === "INT" && !field.list;
    if (isNumber || isCode) return String(cell);
    return isExpression ? storedText(String(cell)) : quoteText(String(cell));
  });
  if (value !== undefined) return isExpression ? enclosed(value) : value;

  if (given?.kind === "generated" && given.by === "uuid") {
    if (MYSQL_TYPES.known.get(format.type)?.family === "bytes") return `(unhex(${RANDOM_UUID}))`;
    return `(${format.length === 32 ? RANDOM_UUID : sqlText(hyphenated(raw(RANDOM_UUID)))})`;
  }
  if (role === undefined) return undefined;
  if (role === "version") return "1";
  const digits = format.precision ?? 6;
  return format.type === "timestamp" ? `current_timestamp(${digits})` : `(utc_timestamp(${digits}))`;
}

/**
 * A string in an expression that the server stores. MySQL keeps it with backslash escapes, and reads it again in the SQL
 * mode of whichever session opens the table, so with NO_BACKSLASH_ESCAPES that would fail or give another text.
 */
function storedText(text: string): string {
  return /['\\\0\n\r]/.test(text) ? `convert(0x${Buffer.from(text).toString("hex")} using utf8mb4)` : quoteText(text);
}

export function columnChecks(field: Field): ColumnCheck[] {
  if (field.encrypted || field.transform) return [];
  const column = quoteName(columnName(field));
  const type = columnType(field);
  if (splitType(type).array) return [{ purpose: "list", sql: `json_valid(${column}) AND left(${column}, 1) = '['` }];
  return field.format.type === "jsonb" ? [{ purpose: "json", sql: `json_valid(${column})` }] : [];
}

/** Gives the SQL of a generated column. MySQL refuses a result that the column would round, which PostgreSQL rounds. */
export function generated({ format, list }: Field, expression: string): string {
  const family = MYSQL_TYPES.known.get(format.type)?.family;
  if (list || family !== "decimal") return expression;
  return `round(${enclosed(expression)}, ${format.scale ?? MAX_DECIMAL.scale})`;
}

/** SQL from the model, with its `{field}` references as unqualified columns. */
export function expression(template: SqlTemplate): string {
  return fillText(template, (field) => {
    const { source } = field;
    if (source.kind === "computed") return enclosed(expression(source.sql));
    return source.kind === "extra" ? extraValue(field, quoteName(columnName(source.in))) : quoteName(columnName(field));
  });
}

const CASTS: Readonly<Record<string, string>> = {
  integer: "signed",
  decimal: "decimal(65,30)",
  float: "double",
  time: "time(6)",
};

function extraValue(field: Field, container: string): string {
  const json = `json_extract(${container}, '$.${field.name}')`;
  const family = familyOf(field);
  if (field.list || family === "json") return json;
  const text = `if(convert(${json} using utf8mb4) = 'null', NULL, json_unquote(${json}))`;
  if (family === "boolean") return `(${text} = 'true')`;
  if (family === "date")
    return `cast(replace(${text}, 'Z', '') AS ${field.format.type === "date" ? "date" : "datetime(6)"})`;
  const type = CASTS[family];
  return type === undefined ? text : `cast(${text} AS ${type})`;
}

/** A condition that the column holds one of the values. With `list`, it applies to each item that is not null. */
export function isOneOf(column: string, values: readonly string[], list = false): string {
  if (!list) return `${quoteName(column)} IN (${values.map(storedText).join(", ")})`;
  const allowed = values.flatMap((value) => [
    JSON.stringify(value),
    ...(/^-?(0|[1-9]\d*)$/.test(value) ? [value] : []),
  ]);
  return `json_contains(${storedText(`[${[...allowed, "null"].join()}]`)}, ${quoteName(column)})`;
}
