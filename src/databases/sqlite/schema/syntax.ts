// The SQL that a layout holds for SQLite, and how its column types relate to each other.

import { isScalarName } from "../../../core/scalars/names";
import type { CatalogColumn } from "../../../engine/migrate/catalog";
import type { ColumnLayout } from "../../../engine/migrate/layout/layout";
import type { LayoutSyntax } from "../../../engine/migrate/schema-dialect";
import { CONVERSION_NOTES } from "../../common/ddl";
import { AUDIT_LOG } from "../../portable/schema/audit";
import { portableSyntax } from "../../portable/schema/syntax";
import { splitType } from "../../portable/values/column-types";
import { IDEMPOTENCY_TABLE } from "../idempotency";
import { MESSAGE_TABLE } from "../messages";
import { affinityOf } from "../values/column-types";
import { columnChecks, columnDefault, columnType, expression, generated, isOneOf, physicalType } from "../values/ddl";
import { sqliteTypes } from "../values/types";
import { strictType } from "./ddl";

export const sqliteSyntax: LayoutSyntax = portableSyntax({
  lexicon: "sqlite",
  auditLog: AUDIT_LOG,
  idempotencyTable: IDEMPOTENCY_TABLE,
  messageTable: MESSAGE_TABLE,
  columnType,
  columnChecks,
  columnDefault,
  expression,
  generated,
  isOneOf,
  enumColumnType(type, before, after) {
    if ((before.storage === "INT") === (after.storage === "INT")) return type;
    return (after.storage === "INT" ? "integer" : "text") + (splitType(type).array ? "[]" : "");
  },
  isList: (type) => splitType(type).array,
  widens,
  dependsOnScalar,
  conversionNote,
  hasType,
});

const INTEGERS = ["smallint", "integer", "bigint"];
const TEXTS = ["text", "varchar"];

function widens(before: string, after: string): boolean {
  const [from, to] = [splitType(before), splitType(after)];
  if (from.array !== to.array) return false;
  const [fromSize = Infinity, fromScale = 0] = from.modifiers;
  const [toSize = Infinity, toScale = 0] = to.modifiers;
  if (TEXTS.includes(from.base) && TEXTS.includes(to.base)) return toSize >= fromSize;
  // A list holds wire values, and those of numbers depend on their type.
  if (from.array) return false;
  if (INTEGERS.includes(from.base)) return INTEGERS.indexOf(to.base) >= INTEGERS.indexOf(from.base);
  if (from.base !== to.base) return false;
  if (from.base === "decimal") return toScale >= fromScale && toSize - toScale >= fromSize - fromScale;
  return /^(datetime|time|duration)_text$/.test(from.base) && toSize >= Math.min(fromSize, 6);
}

/** A list holds wire values, and a numbered key is an `integer` whether it has 32 bits or 64. */
function dependsOnScalar({ scalar: from, type }: ColumnLayout, { scalar: to }: ColumnLayout): boolean {
  return from !== to && (splitType(type).array || (from === "BigInt" && to === "Int"));
}

function conversionNote(before: ColumnLayout, after: ColumnLayout): string | undefined {
  const scalars = [before.scalar, after.scalar];
  if (scalars.includes("DateTime") && scalars.some((each) => each === "Date" || each === "LocalDateTime"))
    return CONVERSION_NOTES.asUtc;
  const wraps = before.scalar !== "JSON" && splitType(after.type).base === "json_text";
  return wraps ? CONVERSION_NOTES.wrapsAsJson : undefined;
}

/** SQLite enforces no type or size, so an adopted column does unless its type says that it holds something else. */
function hasType({ type: found }: CatalogColumn, { type, scalar = "", adopted }: ColumnLayout): boolean {
  const wanted = physicalType(type);
  if ([wanted, strictType(wanted)].includes(found.replaceAll(" ", ""))) return true;
  if (!adopted) return false;
  const [actual, expected] = [sqliteTypes.parseType(found), sqliteTypes.parseType(wanted)];
  if (!actual || !expected || sqliteTypes.categoryOf(actual.type) === "unknown") return true;
  // Only a column of text would turn a number into something else. Times, for one, are often kept as numbers.
  if (["Int", "BigInt", "Float"].includes(scalar) && affinityOf(found) !== "text") return true;
  const sizes = (["length", "precision", "scale"] as const).map((size) => [actual[size], expected[size]]);
  if (sizes.some(([a, b]) => a !== undefined && b !== undefined && a !== b)) return false;
  return (
    !isScalarName(scalar) || splitType(type).array || sqliteTypes.typesFor(scalar)?.includes(actual.type) !== false
  );
}
