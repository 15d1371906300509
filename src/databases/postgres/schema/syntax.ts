// The SQL that a layout holds: column types, defaults and expressions. It is stored in `layout.json`, so a change to its
// text would give every project a migration.

import { columnName } from "../../../core/model/fields";
import type { Field, SqlTemplate } from "../../../core/model/model";
import { listText } from "../../../core/values/list-text";
import type { CatalogColumn } from "../../../engine/migrate/catalog";
import type { ColumnLayout, EnumLayout } from "../../../engine/migrate/layout/layout";
import type { LayoutSyntax } from "../../../engine/migrate/schema-dialect";
import { CONVERSION_NOTES } from "../../common/ddl";
import { IDEMPOTENCY_TABLE } from "../idempotency";
import { MESSAGE_TABLE } from "../messages";
import { quoteName, quoteText } from "../sql";
import { searchVector } from "../values/search-vector";
import { defaultText } from "../values/types";
import { enclosed, qualified } from "./ddl";
import { inFamily, spellType, splitType, uuidAs, widens, wrapsAsJson, type SqlType, type TypeFamily } from "./types";
import { canLog } from "../live/keys";

export const AUDIT_LOG = "espalier.audit_log";

export const postgresSyntax: LayoutSyntax = {
  auditLog: AUDIT_LOG,
  canLog,
  idempotencyTable: IDEMPOTENCY_TABLE,
  messageTable: MESSAGE_TABLE,
  builtInSchemas: ["public"],
  hasEnumTypes: true,
  clearsSomeColumns: true,
  columnType,
  searchColumn: (search) => ({ type: "tsvector", generated: searchVector(search) }),
  columnDefault,
  enumColumnType,
  isList: (type) => splitType(type).array,
  widens: (from, to) => widens(splitType(from), splitType(to)),
  conversionNote,
  hasType,
  expression: expressionOf,
  isOneOf: (column, values, list) =>
    list
      ? `array_remove(${quoteName(column)}, NULL) <@ ${quoteText(listText(values))}`
      : `${quoteName(column)} IN (${values.map(quoteText).join(", ")})`,
  checkWhere: (condition, expression) => `NOT ${condition} OR ${enclosed(expression)}`,
  requiredWhere: (condition, column) => `NOT ${condition} OR ${quoteName(column)} IS NOT NULL`,
  namesIn,
  renameColumns,
};

function columnType(field: Field): string {
  return spellType(field.format) + (field.list && !field.encrypted ? "[]" : "");
}

/** The default that a migration would give the field's column, if no other variant shared the table. */
export function columnDefault(field: Field, type = columnType(field)): string | undefined {
  return statedDefault(field, type) ?? impliedDefault(field, type);
}

function statedDefault(field: Field, type: string): string | undefined {
  if (field.default?.kind === "sql") return field.default.sql;
  // The server hashes or encrypts a secret's default, which must not be readable in the catalog.
  if (field.default?.kind !== "value" || field.default.value === null || field.password || field.encrypted)
    return undefined;
  const text = quoteText(defaultText(field));
  const write = field.transform?.write;
  return write ? write.map((part) => (typeof part === "string" ? part : `${text}::${type}`)).join("") : text;
}

function impliedDefault({ role, default: given, format }: Field, type: string): string | undefined {
  if (given?.kind === "generated" && given.by === "uuid") return uuidAs(splitType(type), "gen_random_uuid()");
  if (role === undefined) return undefined;
  if (role === "version") return "1";
  return format.type === "timestamp with time zone" ? "now()" : "now() AT TIME ZONE 'UTC'";
}

function enumColumnType(type: string, before: EnumLayout, after: EnumLayout): string {
  const { item, array } = splitType(type);
  const plain = before.storage === after.storage ? item : after.storage === "INT" ? "integer" : "text";
  return (after.type ? qualified(after.type) : plain) + (array ? "[]" : "");
}

function conversionNote(before: ColumnLayout, after: ColumnLayout): string | undefined {
  const from = { ...splitType(before.type), scalar: before.scalar };
  const to = splitType(after.type);
  const zoned = [from, to].filter(({ base }) => base === "timestamp with time zone");
  if (zoned.length === 1 && inFamily("date", from) && inFamily("date", to)) return CONVERSION_NOTES.asUtc;
  return wrapsAsJson(from, to) ? CONVERSION_NOTES.wrapsAsJson : undefined;
}

function hasType(found: CatalogColumn, expected: ColumnLayout): boolean {
  if ([found.type, found.declaredType].some((type) => plainName(type) === plainName(expected.type))) return true;
  const [wanted, actual] = [splitType(expected.type), splitType(found.type)];
  return expected.adopted === true && wanted.array === actual.array && servesAs(actual, wanted);
}

/** An extension's type may be spelled with or without its schema. */
function plainName(type: string): string {
  return type
    .replaceAll('"', "")
    .replace(/^[^.(]+\./, "")
    .toLowerCase();
}

const INTERCHANGEABLE: readonly TypeFamily[] = ["text", "exact", "float", "json"];

/** A field that states no size fits a column of any size in the same family of types. */
function servesAs(actual: SqlType, wanted: SqlType): boolean {
  if (wanted.modifiers.length > 0) return false;
  if (wanted.base === actual.base) return true;
  const hasFractions = (type: SqlType): boolean => ["numeric", "money"].includes(type.base);
  return (
    INTERCHANGEABLE.some((family) => inFamily(family, actual) && inFamily(family, wanted)) &&
    hasFractions(actual) === hasFractions(wanted)
  );
}

function expressionOf(template: SqlTemplate): string {
  return template.map((part) => (typeof part === "string" ? part : referenceTo(part.reference))).join("");
}

function referenceTo(field: Field): string {
  const { source } = field;
  if (source.kind === "computed") return enclosed(expressionOf(source.sql));
  if (source.kind !== "extra") return quoteName(columnName(field));
  const text = `(${referenceTo(source.in)}::jsonb ->> ${quoteText(field.name)})`;
  return field.type.kind === "enum" ? text : `(${text}::${field.format.type})`;
}

/** Matches string literals, so that they are skipped, and captures quoted and bare names. */
const TOKENS = /\b[eE]'(?:[^'\\]|\\[^]|'')*'|'(?:[^']|'')*'|"((?:[^"]|"")*)"|([\p{L}_][\p{L}\p{N}_$]*)/gu;

/** Only quoted names are replaced. Those are what `{field}` references become. */
function renameColumns(expression: string, rename: (column: string) => string): string {
  return expression.replace(TOKENS, (token, quoted?: string) =>
    quoted === undefined ? token : quoteName(rename(quoted.replaceAll('""', '"'))),
  );
}

function namesIn(expression: string): string[] {
  return [...expression.matchAll(TOKENS)].flatMap(
    ([, quoted, bare]) => quoted?.replaceAll('""', '"') ?? bare?.toLowerCase() ?? [],
  );
}
