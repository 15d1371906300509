import type { DatabaseError } from "pg";
import { withVariants } from "../../../core/model/inheritance";
import type { Entity, Field, Model } from "../../../core/model/model";
import { baseOf } from "../../../core/model/inheritance";

// What PostgreSQL's errors name, in the model's terms. An existing database's constraints may have any names.

export function reportedEntity({ entities }: Model, { schema, table }: DatabaseError): Entity | undefined {
  const named = entities.filter((entity) => entity.table.name === table && baseOf(entity) === entity);
  const inSchema = (name: string | undefined) => named.find((entity) => entity.table.schema === name);
  return inSchema(schema) ?? inSchema(undefined);
}

/** Reads the columns from `Key (a, lower("B"))=(...)`, which reads the same in every language but for the first word. */
export function reportedColumns({ detail = "" }: DatabaseError): string[] {
  const list = /\((.*?)\)=\(/s.exec(detail)?.[1] ?? "";
  // Quoted names, and words that are neither a type after `::` nor a function.
  const words = [...list.matchAll(/"((?:[^"]|"")+)"|(?<![:\p{L}\p{N}_])([\p{L}\p{N}_$]+)(?![(\p{L}\p{N}_])/gu)];
  // A foreign key's columns come without quotes.
  return [...list.split(", "), ...words.map(([, quoted, bare]) => bare ?? quoted?.replaceAll('""', '"') ?? "")];
}

export function fieldsInColumns(entity: Entity | undefined, columns: readonly string[]): Field[] {
  const fields = withVariants(entity).flatMap((one) => one.fields);
  const fieldIn = (column: string) => fields.find(({ source }) => source.kind === "column" && source.name === column);
  return [...new Set(columns.flatMap((column) => fieldIn(column) ?? []))];
}
