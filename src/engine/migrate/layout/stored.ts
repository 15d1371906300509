import { quoteName, quoteText } from "../../../databases/postgres/sql";
import { columnName } from "../../../core/model/fields";
import { discriminatorValue, withVariants } from "../../../core/model/inheritance";
import type { Entity, Field, SqlTemplate } from "../../../core/model/model";
import { enclosed } from "./text";

/** A column, with the field that each of the table's entities has for it. The first is the base's, if it has one. */
export interface StoredColumn {
  readonly name: string;
  readonly field: Field;
  readonly fields: readonly Field[];
  /** Only some variants have it, so other rows hold null. */
  readonly ofVariants: boolean;
}

export function storedColumns(base: Entity): StoredColumn[] {
  const columns = new Map<string, StoredColumn>();
  for (const field of withVariants(base).flatMap(({ fields }) => fields)) {
    if (field.source.kind !== "column") continue;
    const { name } = field.source;
    const column = columns.get(name) ?? { name, field, fields: [], ofVariants: field.entity !== base };
    columns.set(name, { ...column, fields: [...column.fields, field] });
  }
  return [...columns.values()];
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
  const stored = variants.flatMap(({ inheritance }) =>
    inheritance?.kind === "variant" ? String(discriminatorValue(inheritance)) : [],
  );
  if (!discriminator || stored.length === 0) return undefined;
  return `${quoteName(columnName(discriminator))} IN (${stored.map(quoteText).join(", ")})`;
}
