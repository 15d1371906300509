import { quoteName, quoteText } from "../../common/sql";
import type { Entity, Field, SqlTemplate } from "../../model/model";
import { enclosed } from "./text";

/** A column, with the field that each of the table's entities has for it. The first is the base's, if it has one. */
export interface StoredColumn {
  readonly name: string;
  readonly field: Field;
  readonly fields: readonly Field[];
  /** Only some variants have it, so other rows hold null. */
  readonly ofVariants: boolean;
}

/** The entities that share a table, the base first. */
export function familyOf(base: Entity): readonly Entity[] {
  return base.inheritance?.kind === "base" ? [base, ...base.inheritance.variants] : [base];
}

export function storedColumns(base: Entity): StoredColumn[] {
  const columns = new Map<string, StoredColumn>();
  for (const field of familyOf(base).flatMap(({ fields }) => fields)) {
    if (field.source.kind !== "column") continue;
    const { name } = field.source;
    const column = columns.get(name) ?? { name, field, fields: [], ofVariants: field.entity !== base };
    columns.set(name, { ...column, fields: [...column.fields, field] });
  }
  return [...columns.values()];
}

export function columnName(field: Field): string {
  if (field.source.kind !== "column") throw new Error(`Expected ${field.entity.name}.${field.name} to be a column.`);
  return field.source.name;
}

/** The author's SQL as DDL needs it, with unqualified columns. */
export function expressionOf(template: SqlTemplate): string {
  return template.map((part) => (typeof part === "string" ? part : referenceTo(part.reference))).join("");
}

function referenceTo(field: Field): string {
  const { source } = field;
  if (source.kind === "computed") return enclosed(expressionOf(source.sql));
  if (source.kind !== "extra") return quoteName(columnName(field));
  const text = `(${referenceTo(source.in)}::jsonb ->> ${quoteText(field.name)})`;
  return field.type.kind === "enum" ? text : `(${text}::${field.format.type})`;
}

/** True for the rows of these variants. */
export function variantTest(variants: readonly Entity[]): string | undefined {
  const discriminator = variants[0]?.inheritance?.discriminator;
  const values = variants.flatMap(({ inheritance }) => (inheritance?.kind === "variant" ? inheritance.value : []));
  if (!discriminator || values.length === 0) return undefined;
  const { type } = discriminator;
  const stored = values.map((value) =>
    type.kind === "enum" ? String(type.enum.values.find(({ name }) => name === value)?.stored) : value,
  );
  return `${quoteName(columnName(discriminator))} IN (${stored.map(quoteText).join(", ")})`;
}
