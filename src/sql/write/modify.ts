import { EMPTY, join, name, raw, sql, statement, type Parameter, type Sql, type Statement } from "../../common/sql";
import { columnName } from "../../model/fields";
import type { Entity, Field } from "../../model/model";
import type { ValueForms } from "../../values/form";
import { tableSql } from "../table";
import { Batch, keysSql, ORDINAL, ROW, textSql, type Keys } from "./batch";

/** A field's texts for some rows; undefined where a row leaves it out. */
export interface Column {
  readonly field: Field;
  readonly texts: readonly (Parameter | undefined)[];
}

export interface Insert {
  readonly kind: "insert";
  readonly entity: Entity;
  readonly size: number;
  /** A row that leaves one of them out gets NULL. The other fields get their defaults. */
  readonly columns: readonly Column[];
  readonly returning: readonly Field[];
}

export interface Update {
  readonly kind: "update";
  readonly entity: Entity;
  readonly keys: Keys;
  readonly columns: readonly Column[];
  /** The rows that count as changed whatever their values. */
  readonly touched: readonly boolean[];
  /** Whether a change moves `@updatedAt` and `@version`. */
  readonly stamps: boolean;
}

export interface Delete {
  readonly kind: "delete";
  readonly entity: Entity;
  readonly keys: Keys;
}

export type Modification = Insert | Update | Delete;

/**
 * One statement, so that foreign keys are checked when all of it is done. Its one row has a JSON array for each
 * modification: the `returning` texts of each row inserted, or the ordinals of the rows updated or deleted. Reading
 * them in turn is what makes PostgreSQL run them in turn.
 */
export function modifyStatement(forms: ValueForms, modifications: readonly Modification[]): Statement {
  const parts = modifications.map((part, index) => sql`${raw(`w${index}`)}(r) AS (${modificationSql(forms, part)})`);
  const results = modifications.map((_, index) => raw(`(SELECT json_agg(r) FROM w${index})`));
  return statement(sql`WITH ${join(parts)} SELECT ${join(results)}`);
}

/** The ordinals of the rows whose values `update` would change. */
export function changingStatement(forms: ValueForms, update: Update): Statement {
  const { batch, where } = updateParts(forms, update);
  return statement(sql`SELECT ${ORDINAL} FROM ${batch.source()}, ${tableSql(update.entity)} ${ROW} WHERE ${where}`);
}

function modificationSql(forms: ValueForms, modification: Modification): Sql {
  const table = sql`${tableSql(modification.entity)} AS ${ROW}`;
  switch (modification.kind) {
    case "insert":
      return sql`INSERT INTO ${table} ${insertedSql(forms, modification)}`;
    case "update": {
      const { batch, assignments, where } = updateParts(forms, modification);
      return sql`UPDATE ${table} SET ${assignments} FROM ${batch.source()} WHERE ${where} RETURNING ${ORDINAL}`;
    }
    case "delete": {
      const batch = new Batch(modification.keys.texts.length);
      const where = keysSql(forms, batch, modification.keys);
      return sql`DELETE FROM ${table} USING ${batch.source()} WHERE ${where} RETURNING ${ORDINAL}`;
    }
  }
}

function insertedSql(forms: ValueForms, { entity, size, columns, returning }: Insert): Sql {
  const batch = new Batch(size);
  const values = new Map(columns.map((column) => [column.field, writtenSql(forms, batch, column)]));
  // The column may have no default of its own: variants share it, or the table is not Espalier's.
  for (const field of entity.fields) {
    if (values.has(field) || field.source.kind !== "column" || field.retired) continue;
    if (field.role) values.set(field, field.role === "version" ? sql`1` : sql`now()`);
    else if (field.default?.kind === "sql") values.set(field, sql`(${raw(field.default.sql)})`);
  }
  const names = values.size > 0 ? sql`(${join([...values.keys()].map(columnSql))}) OVERRIDING SYSTEM VALUE ` : EMPTY;
  const returned = join(returning.map((field) => textSql(forms, field)));
  return sql`${names}SELECT ${join([...values.values()])} FROM ${batch.source()} RETURNING ARRAY[${returned}]`;
}

function updateParts(forms: ValueForms, { entity, keys, columns, touched, stamps }: Update) {
  const batch = new Batch(keys.texts.length);
  const flag = (holds: readonly boolean[]): Sql =>
    sql`${batch.column(holds.map((on) => (on ? "" : null)))} IS NOT NULL`;
  const joined = keysSql(forms, batch, keys);
  const values = new Map(stamps ? entity.fields.flatMap(stamp) : []);
  const changes = touched.includes(true) ? [flag(touched)] : [];
  for (const column of columns) {
    const { field, texts } = column;
    const stored = sql`${ROW}.${columnSql(field)}`;
    const written = writtenSql(forms, batch, column);
    // As text, because equal values may differ: in case under citext, in scale, or as `1 day` and `24 hours`.
    const differs = sql`(${written})::text IS DISTINCT FROM ${stored}::text COLLATE "C"`;
    const given = texts.includes(undefined) ? flag(texts.map((text) => text !== undefined)) : undefined;
    changes.push(given ? sql`${given} AND ${differs}` : differs);
    values.set(
      field,
      given ? sql`CASE WHEN ${given} THEN ${written} ELSE ${values.get(field) ?? stored} END` : written,
    );
  }
  const assignments = join([...values].map(([field, value]) => sql`${columnSql(field)} = ${value}`));
  return { batch, assignments, where: sql`${joined} AND (${join(changes, " OR ")})` };
}

function stamp(field: Field): [Field, Sql][] {
  const { role, retired } = field;
  if (retired || (role !== "version" && role !== "updatedAt")) return [];
  return [[field, nextStamp(role, sql`${ROW}.${columnSql(field)}`)]];
}

/** The statement's time comes after the row's lock, so unlike the transaction's it never goes backwards. */
export function nextStamp(role: "version" | "updatedAt", old: Sql): Sql {
  return role === "version" ? sql`coalesce(${old}, 0) + 1` : sql`statement_timestamp()`;
}

function writtenSql(forms: ValueForms, batch: Batch, { field, texts }: Column): Sql {
  return forms.of(field).write(batch.column(texts.map((text) => text ?? null)));
}

function columnSql(field: Field): Sql {
  return name(columnName(field));
}
