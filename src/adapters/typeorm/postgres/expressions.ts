import { encryptedContainerOf } from "../../../core/api/members";
import {
  EMPTY,
  join,
  literal,
  name,
  param,
  raw,
  sql,
  statement,
  type Statement,
  type Sql,
} from "../../../databases/postgres/sql";
import type { Entity, Field } from "../../../core/model/model";
import type { ValueForms } from "../../../core/values/form";
import { storedSql, tableSql } from "../../../databases/postgres/read/table";
import { sqlFormOf } from "../../../databases/postgres/values/sql-form";
import { asText } from "../../../databases/postgres/values/casts";

// What Espalier adds to the statements that TypeORM writes.

export const DEFAULT = raw("DEFAULT");
export const NULL = raw("NULL");
export const NOW = raw("now()");

/** The value that conditions, joins and order see. */
export function readSql(field: Field, alias: Sql, forms: ValueForms): Sql {
  return sqlFormOf(forms.of(field)).read(storedSql(field, alias));
}

/** What to select for an entity's property. An `@extra` field of an encrypted JSON field needs all of that field. */
export function selectSql(field: Field, alias: Sql, forms: ValueForms): Sql {
  const container = encryptedContainerOf(field);
  if (container) return selectSql(container, alias, forms);
  // The driver would parse an array in its own way.
  return field.list ? asText(readSql(field, alias, forms)) : readSql(field, alias, forms);
}

export function labelled(value: Sql, label: string): Sql {
  return sql`${value} AS ${name(label)}`;
}

/** A JSON value with one key set, or taken away. It fails where the value is not an object. */
export function withKey(object: Sql, key: string, json: Sql | undefined): Sql {
  const path = sql`ARRAY[${literal(key)}]`;
  return json ? sql`jsonb_set(coalesce(${object}, '{}'), ${path}, (${json})::jsonb)` : sql`(${object} #- ${path})`;
}

/** `given` if some row of the table holds it in that column, and otherwise `replacement`. */
export function unlessStored(given: Sql, table: Sql, column: Sql, replacement: Sql): Sql {
  const isStored = sql`EXISTS (SELECT FROM ${table} _stored WHERE _stored.${column} = ${given})`;
  return sql`CASE WHEN ${isStored} THEN ${given} ELSE ${replacement} END`;
}

/** One past the last position among the rows that have this parent. */
export function nextPosition(
  table: Sql,
  position: Sql,
  parent: readonly (readonly [column: Sql, value: Sql | null])[],
  skip: number,
): Sql {
  const same = parent.map(([column, value]) => (value ? sql`${column} = ${value}` : sql`${column} IS NULL`));
  return sql`(SELECT coalesce(max(${position}), 0) + 1 + ${literal(skip)} FROM ${table} WHERE ${join(same, " AND ")})`;
}

/** The statement's time comes after the row's lock, so unlike the transaction's it never goes backwards. */
export function nextStamp(role: "version" | "updatedAt", old: Sql): Sql {
  return role === "version" ? sql`coalesce(${old}, 0) + 1` : sql`statement_timestamp()`;
}

/** The text of the user's own SQL as `value`. With a primary key, it sees that row's columns, and locks the row. */
export function expressionStatement(
  forms: ValueForms,
  entity: Entity,
  expression: Sql,
  key?: readonly (string | undefined)[],
): Statement {
  const select = sql`SELECT (${expression})::text AS value`;
  if (!key) return statement(select);
  const tests = (entity.primaryKey?.fields ?? []).map(
    (field, index) =>
      sql`${readSql(field, name(entity.table.name), forms)} = ${sqlFormOf(forms.of(field)).operand(param(key[index] ?? null))}`,
  );
  return statement(sql`${select} FROM ${tableSql(entity)} WHERE ${join(tests, " AND ")} FOR NO KEY UPDATE`);
}

export interface Assignment {
  readonly column: string;
  readonly value: Sql;
}

/** The version and `updatedAt` of a row, moved if one of `assignments` changes it. */
export function stamps(fields: readonly Field[], alias: Sql, assignments: readonly Assignment[]): Assignment[] {
  const differences = assignments.map(
    ({ column, value }) => sql`${asText(value)} IS DISTINCT FROM ${asText(sql`${alias}.${name(column)}`)} COLLATE "C"`,
  );
  const changed = differences.length > 0 ? join(differences, " OR ") : raw("true");
  return fields.flatMap(({ role, source }) => {
    if ((role !== "version" && role !== "updatedAt") || source.kind !== "column") return [];
    const old = sql`${alias}.${name(source.name)}`;
    return {
      column: source.name,
      value: sql`CASE WHEN ${changed} THEN ${nextStamp(role, old)} ELSE ${old} END`,
    };
  });
}

export function assignmentList(assignments: readonly Assignment[]): Sql {
  return join(assignments.map(({ column, value }) => sql`${name(column)} = ${value}`));
}

export function excluded(column: string): Assignment {
  return { column, value: sql`EXCLUDED.${name(column)}` };
}

/** `where` has its keyword already, and `returning` may be empty. */
export function updateStatement(table: Sql, assignments: readonly Assignment[], where: string, returning: string): Sql {
  return sql`UPDATE ${table} SET ${assignmentList(assignments)}${raw(where)}${returning ? sql` RETURNING ${raw(returning)}` : EMPTY}`;
}
