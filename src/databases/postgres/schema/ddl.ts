// Helpers for the text of DDL. DDL takes no parameters and is written to files, so it is built as strings, with every
// name and value quoted by `quoteName` and `quoteText`.

import type { QualifiedName } from "../../../core/model/model";
import type { Rename } from "../../../engine/migrate/operations";
import { quoteName, quoteText } from "../sql";

export function qualified({ schema, name }: QualifiedName): string {
  return (schema === undefined ? "" : `${quoteName(schema)}.`) + quoteName(name);
}

export function nameList(names: readonly string[]): string {
  return names.map(quoteName).join(", ");
}

/** Puts SQL from the model in parentheses, so that a `--` comment at its end cannot swallow the closing one. */
export function enclosed(expression: string): string {
  return expression.includes("--") ? `(${expression}\n)` : `(${expression})`;
}

/** An expression for the new name of `value`, or for `value` itself if it is not renamed. */
export function renamingCase(value: string, renames: readonly Rename[]): string {
  if (renames.length === 0) return value;
  const cases = renames.map(({ from, to }) => `WHEN ${quoteText(from)} THEN ${quoteText(to)}`);
  return `(CASE ${value} ${cases.join(" ")} ELSE ${value} END)`;
}

/** Quotes with a dollar tag that does not occur in `body`. */
export function dollarQuoted(body: string): string {
  let tag = "$$";
  for (let number = 1; `${body}$`.includes(tag); number++) tag = `$body${number}$`;
  return `${tag}${body}${tag}`;
}

export function plpgsqlBlock(
  code: readonly string[],
  { declare, handler }: { declare?: string; handler?: string } = {},
): string {
  const start = declare === undefined ? "BEGIN" : `DECLARE ${declare}; BEGIN`;
  const body = [...code.map((line) => `  ${line}`), ...(handler === undefined ? [] : [`EXCEPTION ${handler}`])];
  return dollarQuoted(` ${start}\n${body.join("\n")}\nEND `);
}

/** A DO block is one statement, so psql runs all of it or none, even outside a transaction. */
export function doBlock(...parts: Parameters<typeof plpgsqlBlock>): string {
  return `DO ${plpgsqlBlock(...parts)};`;
}

export function schemaNameSql(schema: string | undefined): string {
  return schema === undefined ? "current_schema()" : quoteText(schema);
}

/** After these lines of PL/pgSQL, no other session can change the table, and no policy can hide a row from a check. */
export function lockTable(table: QualifiedName): string[] {
  return [`LOCK TABLE ${qualified(table)} IN ACCESS EXCLUSIVE MODE;`, "SET LOCAL row_security = off;"];
}

/** A block that changes rows. It checks deferred constraints at once, since pending ones would block ALTER TABLE. */
export function updateBlock(table: QualifiedName, code: readonly string[]): string {
  return doBlock([...lockTable(table), "SET CONSTRAINTS ALL IMMEDIATE;", ...code]);
}

export function failIf(query: string, message: string): string[] {
  return [`IF EXISTS (${query}) THEN`, `  RAISE EXCEPTION USING MESSAGE = ${quoteText(message)};`, "END IF;"];
}
