import { isIdentity } from "../../../core/api/write/writable";
import { quoteText } from "../../../databases/postgres/sql";
import { withVariants } from "../../../core/model/inheritance";
import type { Entity, Field } from "../../../core/model/model";
import { defaultText } from "../../../databases/postgres/values/default-text";
import { mark, unlessEmpty, type ColumnLayout, type EnumValueLayout, type Extra, type Fill } from "./layout";
import { modelled, type ModelNames } from "./model-names";
import { expressionOf, storedColumns, variantTest, type StoredColumn } from "./stored";
import { parseType, typeOf } from "./types";
import { uuidAs } from "./uuid";

export function columnsOf(base: Entity, names: ModelNames): ColumnLayout[] {
  return storedColumns(base).map((stored) => {
    const { name, field, ofVariants } = stored;
    const type = columnType(field);
    const stated = statedDefault(field, type);
    const implied = stated === undefined ? impliedDefault(field, type) : undefined;
    return {
      name,
      ...names.ofColumn(field),
      type,
      scalar: field.type.kind === "scalar" ? field.type.base : undefined,
      enum: enumOf(field),
      secret: secretOf(field),
      notNull: mark(field.required && !ofVariants),
      // A column's default would fill the rows of every other variant too.
      default: ofVariants ? undefined : (stated ?? implied),
      impliedDefault: mark(!ofVariants && implied),
      filledByDatabase: mark(field.default?.kind === "database"),
      identity: mark(isIdentity(field)),
      generated: generatedBy(field),
      extras: unlessEmpty(extrasIn(base, name)),
      variants:
        field === base.inheritance?.discriminator && field.type.kind === "scalar" ? variantValuesOf(base) : undefined,
      fills: unlessEmpty(fillsOf(stored, type)),
    };
  });
}

function enumOf({ type }: Field): string | undefined {
  return type.kind === "enum" ? type.enum.name : undefined;
}

function variantValuesOf(base: Entity): EnumValueLayout[] {
  return withVariants(base).flatMap((entity) =>
    entity.inheritance?.kind === "variant" ? { ...modelled(entity), stored: entity.inheritance.value } : [],
  );
}

function secretOf({ password, encrypted, list }: Field): ColumnLayout["secret"] {
  if (encrypted) return list ? "encrypted list" : "encrypted";
  return password && "password";
}

function generatedBy({ source }: Field): string | undefined {
  return source.kind === "column" && source.generated ? expressionOf(source.generated) : undefined;
}

/** The default that a migration would give the field's column, if the field had that to itself. */
export function columnDefault(field: Field): string | undefined {
  const type = columnType(field);
  return statedDefault(field, type) ?? impliedDefault(field, type);
}

function columnType(field: Field): string {
  return typeOf(field.format) + (field.list && !field.encrypted ? "[]" : "");
}

function statedDefault(field: Field, type: string): string | undefined {
  if (field.default?.kind === "sql") return field.default.sql;
  // A secret's default is hashed or encrypted by the server, and must not lie in the catalogue.
  if (field.default?.kind !== "value" || field.default.value === null || field.password || field.encrypted)
    return undefined;
  const text = quoteText(defaultText(field));
  const write = field.transform?.write;
  return write ? write.map((part) => (typeof part === "string" ? part : `${text}::${type}`)).join("") : text;
}

function impliedDefault({ role, default: given, format }: Field, type: string): string | undefined {
  if (given?.kind === "generated" && given.by === "uuid") return uuidAs(parseType(type), "gen_random_uuid()");
  if (role === undefined) return undefined;
  if (role === "version") return "1";
  return format.type === "timestamp with time zone" ? "now()" : "now() AT TIME ZONE 'UTC'";
}

function extrasIn(base: Entity, column: string): Extra[] {
  const extras = withVariants(base)
    .flatMap(({ fields }) => fields)
    .filter(
      ({ source }) => source.kind === "extra" && source.in.source.kind === "column" && source.in.source.name === column,
    );
  return [...new Map(extras.map((field) => [field.name, { ...modelled(field), enum: enumOf(field) }])).values()];
}

function fillsOf({ field, fields, ofVariants }: StoredColumn, type: string): Fill[] {
  if (!ofVariants && field.backfill) return [{ sql: expressionOf(field.backfill) }];
  return fields.flatMap((each): Fill | [] => {
    const where = variantTest([each.entity]);
    if (each.backfill) return { sql: expressionOf(each.backfill), where };
    const sql = ofVariants ? (statedDefault(each, type) ?? impliedDefault(each, type)) : undefined;
    return sql === undefined ? [] : { sql, where, isDefault: true };
  });
}
