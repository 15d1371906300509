import { jsonNumber } from "../../core/common/json";
import type { DirectiveUse } from "../../core/model/declarations";
import type { Literal } from "../../core/model/model";
import { Report } from "../../core/model/report";
import { parseSqlTemplate } from "../../core/model/sql-template";
import { TEXT_TYPES } from "../../core/model/sql-types";
import { SCALARS } from "../../core/scalars";
import type { EnumNames } from "./enums";
import { use, type Column, type Table } from "./plan";

/** `'new'::order_status`, `0`, `(0)::numeric`, `true`. */
const CONSTANT = /^\(?(?:'((?:[^']|'')*)'|(-?[\d.]+|true|false))\)?(?:::[\w ."]+(?:\([\d,]+\))?(?:\[\])?)*$/;

/** Quoted text, casts and function names come first, so that the last group matches only columns. */
const EXPRESSION_TOKEN =
  /'(?:[^']|'')*'|(?:::|COLLATE )(?:"(?:[^"]|"")+"|[\w.])+(?: (?:precision|varying|with|without|time|zone)\b)*|EXTRACT\(\w+|[\w.]+\(|("(?:[^"]|"")+"|\b[a-z_][a-z\d_]*\b)/g;

/** Whether the model's own way of making a lone key does what the database does. */
export function isGeneratedKey({ found, scalar }: Column): boolean {
  if (scalar === "UUID")
    return found.default === undefined || /^(\w+\.)?(gen_random_uuid|uuid_generate_v4)\(\)$/.test(found.default);
  const isCounted = found.identity !== undefined || /^nextval\('[^']*'::regclass\)$/.test(found.default ?? "");
  return isCounted && (scalar === "Int" || scalar === "BigInt");
}

/** The directives that say how the database fills a column. */
export function fillDirectives(column: Column, table: Table, enums: EnumNames): DirectiveUse[] {
  const { default: expression, identity, generated, notNull } = column.found;
  const byDatabase = use("default", { database: true });
  if (generated !== undefined) {
    const sql = withReferences(generated, table);
    return fitsModel(sql) ? [use("computed", { sql, stored: true })] : [use("readOnly"), byDatabase];
  }
  if (identity) return identity === "always" ? [use("readOnly"), byDatabase] : [byDatabase];
  if (expression === undefined || /^NULL(::|$)/.test(expression)) {
    // No one writes a search vector by hand where a trigger runs.
    return notNull && table.relation.fillsOnInsert && column.format.type === "tsvector" ? [byDatabase] : [];
  }
  const value = constantOf(expression, column, enums);
  if (value !== undefined) return [use("default", { value })];
  return [expression.includes("nextval(") || !fitsModel(expression) ? byDatabase : use("default", { sql: expression })];
}

function fitsModel(sql: string): boolean {
  return parseSqlTemplate(sql, {}, new Report()) !== undefined;
}

function withReferences(expression: string, { columns }: Table): string {
  const sql = expression.replace(EXPRESSION_TOKEN, (token, name: string | undefined) => {
    const column = name && columns.get(name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name);
    return column ? `{${column.name}}` : token;
  });
  const inner = /^\(([^]*)\)$/.exec(sql)?.[1];
  return inner !== undefined && fitsModel(inner) ? inner : sql;
}

function constantOf(expression: string, column: Column, enums: EnumNames): Literal {
  const [, quoted, bare] = CONSTANT.exec(expression) ?? [];
  const text = quoted?.replaceAll("''", "'") ?? bare;
  if (column.list) return text === "{}" || /^ARRAY\[\]::[\w ]+\[\]$/.test(expression) ? [] : undefined;
  if (text === undefined) return undefined;
  if (column.found.enum) return enums.valueName(column.found.enum, text);
  if (!column.scalar) return undefined;

  const scalar = SCALARS[column.scalar];
  const value = literalOf(text, column);
  try {
    // One that the model would refuse, such as a number that the column rounds, stays SQL.
    if (value !== undefined) scalar.storage(column.format, false).toText(scalar.parse(value));
    return value;
  } catch {
    return undefined;
  }
}

function literalOf(text: string, { scalar, format }: Column): Literal {
  switch (scalar) {
    case "String":
      return TEXT_TYPES.includes(format.type) ? text : undefined;
    case "Int":
    case "BigInt":
    case "Decimal":
    case "Float":
      return /^-?(0|[1-9]\d*)(\.\d+)?$/.test(text) ? jsonNumber(text) : undefined;
    case "Boolean":
      return text === "true" || text === "false" ? text === "true" : undefined;
    case "JSON":
      return text === "{}" ? {} : text === "[]" ? [] : undefined;
    default:
      return undefined;
  }
}
