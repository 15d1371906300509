// The SQL that a layout holds: column types, defaults and expressions.

import type { CatalogColumn } from "../../../engine/migrate/catalog";
import type { ColumnLayout, EnumLayout } from "../../../engine/migrate/layout/layout";
import { CONVERSION_NOTES } from "../../common/ddl";
import { AUDIT_LOG } from "../../portable/schema/audit";
import { portableSyntax } from "../../portable/schema/syntax";
import { IDEMPOTENCY_TABLE } from "../idempotency";
import { MESSAGE_TABLE } from "../messages";
import { columnChecks, columnDefault, columnType, expression, generated, isOneOf, physicalType } from "../values/ddl";
import { enumType, isJsonType, parseColumnType, shownLabel, widens, type MysqlType } from "./types";

export const mysqlSyntax = portableSyntax({
  lexicon: "mysql",
  indexesAllRows: true,
  auditLog: AUDIT_LOG,
  idempotencyTable: IDEMPOTENCY_TABLE,
  messageTable: MESSAGE_TABLE,
  columnType,
  columnDefault,
  columnChecks,
  enumColumnType,
  typeLimitsValues: (type) => /^(enum|set)\(.*\)$/s.test(type),
  isList: (type) => parseColumnType(type).list,
  standsForJson: (type) => isJsonType(parseColumnType(type)),
  widens: (from, to) => widens(parseColumnType(from), parseColumnType(to)),
  conversionNote,
  hasType,
  expression,
  generated,
  isOneOf,
});

function enumColumnType(type: string, before: EnumLayout, after: EnumLayout): string {
  const { base, list } = parseColumnType(type);
  const values = after.values.map(({ stored }) => stored);
  if (before.storage === after.storage && base !== "enum" && base !== "set") return type;
  const item = { NATIVE: enumType(values, base === "set" ? base : "enum"), INT: "int", TEXT: "longtext" }[
    after.storage
  ];
  return item + (list ? "[]" : "");
}

function conversionNote(before: ColumnLayout, after: ColumnLayout): string | undefined {
  const [from, to] = [parseColumnType(before.type), parseColumnType(after.type)];
  const zoned = [before, after].filter(({ scalar }) => scalar === "DateTime");
  if (zoned.length === 1 && [from, to].every(({ family }) => family.startsWith("date"))) return CONVERSION_NOTES.asUtc;
  const wraps = before.scalar !== "JSON" && after.scalar === "JSON" && isJsonType(to);
  return wraps ? CONVERSION_NOTES.wrapsAsJson : undefined;
}

function hasType(found: CatalogColumn, expected: ColumnLayout): boolean {
  const [wanted, actual] = [parseColumnType(physicalType(expected.type)), parseColumnType(found.type)];
  if (spelling(wanted) === spelling(actual)) return true;
  // MariaDB's JSON is a longtext.
  if (isJsonType(wanted) && isJsonType(actual) && expected.scalar === "JSON") return true;
  return expected.adopted === true && servesAs(actual, wanted, expected);
}

function spelling({ item, base, labels }: MysqlType): string {
  return labels.length > 0 ? JSON.stringify([base, labels.map(shownLabel)]) : item.replace(/\(0\)$| zerofill$/, "");
}

/** A field that states no size fits a column of any size in the same family of types. */
function servesAs(actual: MysqlType, wanted: MysqlType, { scalar }: ColumnLayout): boolean {
  // A model need not list the values of an ENUM in the column's order.
  if (wanted.labels.length > 0) return wanted.labels.every((label) => actual.labels.includes(shownLabel(label)));
  if (actual.base === "uuid") return wanted.item === "char(36)";
  if (actual.base === "json") return wanted.item === "longtext";
  const defaults = [
    "decimal(65,30)",
    "datetime(6)",
    "timestamp(6)",
    "time(6)",
    "tinyint(1)",
    "varchar(255)",
    "varbinary(255)",
  ];
  const isUnsized =
    wanted.modifiers.length === 0 || defaults.includes(wanted.item) || scalar === "UUID" || scalar === "ID";
  return isUnsized && wanted.family === actual.family && wanted.family !== "other";
}
