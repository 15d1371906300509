import type { CatalogueColumn } from "../../databases/postgres/schema/catalog/catalogue";
import type { DirectiveArguments } from "../../core/model/directives/table";
import type { Field } from "../../core/model/model";
import { snakeCase } from "../../core/model/naming";
import { parseSqlType } from "../../core/model/sql-types";
import { SCALARS } from "../../core/scalars";
import type { ScalarName } from "../../core/scalars/names";
import { unlessDefault, type Column } from "./plan";

/** Any other type is served as a String, in its text form. */
const SCALAR_OF_TYPE = new Map<string, ScalarName>([
  ["smallint", "Int"],
  ["integer", "Int"],
  ["bigint", "BigInt"],
  ["numeric", "Decimal"],
  ["money", "Decimal"],
  ["real", "Float"],
  ["double precision", "Float"],
  ["boolean", "Boolean"],
  ["uuid", "UUID"],
  ["timestamp with time zone", "DateTime"],
  ["timestamp without time zone", "LocalDateTime"],
  ["date", "Date"],
  ["time without time zone", "LocalTime"],
  ["interval", "Duration"],
  ["json", "JSON"],
  ["jsonb", "JSON"],
  ["bytea", "Bytes"],
]);

export function planColumn(found: CatalogueColumn, mapped: Field | undefined): Column | undefined {
  const parsed = parseSqlType(typeOf(found));
  if (!parsed) return undefined;
  const { array: list, ...format } = parsed;
  if (!mapped) return { found, format, list, scalar: SCALAR_OF_TYPE.get(format.type) ?? "String", name: "" };
  const { type, name } = mapped;
  const scalar = type.kind === "scalar" ? type.base : undefined;
  return {
    found,
    mapped,
    format,
    list,
    scalar,
    typeName: type.kind === "enum" ? type.enum.name : type.custom?.name,
    name,
  };
}

/** A list has one dimension, so an array that is declared with more is served as text. */
function typeOf({ type, dimensions }: CatalogueColumn): string {
  return dimensions > 1 ? `${type}[]` : type;
}

/** The arguments of `@column`, without what the field's name and type say already. */
export function columnArguments(column: Column): Partial<DirectiveArguments<"column">> {
  const { found, format, scalar, typeName, list } = column;
  const name = unlessDefault(found.name, snakeCase(column.name));
  if (found.enum && typeName !== undefined) return { name };

  const { type, length, precision, scale } = format;
  const usual = scalar && typeName === undefined ? SCALARS[scalar].sqlType : undefined;
  if (type === usual || (usual === "text" && type === "character varying" && length !== undefined)) {
    return { name, length, precision, scale };
  }
  const spelled = list ? found.type.replace(/\[\]$/, "") : typeOf(found);
  return { name, type: spelled.replace(/^character varying/, "varchar").replace(/^character\(/, "char(") };
}
