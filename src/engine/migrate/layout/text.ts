import { quoteName, quoteText } from "../../../databases/postgres/sql";
import type { QualifiedName } from "../../../core/model/model";

export function qualified(object: QualifiedName): string {
  return (object.schema === undefined ? "" : `${quoteName(object.schema)}.`) + quoteName(object.name);
}

/** A name for people, and for `--drop`. */
export function shown(object: QualifiedName, column?: string): string {
  return [object.schema, object.name, column].filter((part) => part !== undefined).join(".");
}

export function nameList(names: readonly string[]): string {
  return names.map(quoteName).join(", ");
}

/** Quotes with a dollar tag that `body` does not hold. */
export function dollarQuoted(body: string): string {
  let tag = "$$";
  for (let number = 1; `${body}$`.includes(tag); number++) tag = `$body${number}$`;
  return `${tag}${body}${tag}`;
}

export function block(
  lines: readonly string[],
  { declare, handler }: { declare?: string; handler?: string } = {},
): string {
  const start = declare === undefined ? "BEGIN" : `DECLARE ${declare}; BEGIN`;
  const body = [...lines.map((line) => `  ${line}`), ...(handler === undefined ? [] : [`EXCEPTION ${handler}`])];
  return dollarQuoted(` ${start}\n${body.join("\n")}\nEND `);
}

/** One statement, so that psql runs all of it or none even outside a transaction. */
export function doBlock(...parts: Parameters<typeof block>): string {
  return `DO ${block(...parts)};`;
}

/** An author's SQL in parentheses, which a closing `--` comment cannot swallow. */
export function enclosed(expression: string): string {
  return expression.includes("--") ? `(${expression}\n)` : `(${expression})`;
}

/** `value`, or what it is renamed to. */
export function renamingCase(
  value: string,
  renames: readonly { readonly from: string; readonly to: string }[],
): string {
  if (renames.length === 0) return value;
  const cases = renames.map(({ from, to }) => `WHEN ${quoteText(from)} THEN ${quoteText(to)}`);
  return `(CASE ${value} ${cases.join(" ")} ELSE ${value} END)`;
}

const TOKENS = /\b[eE]'(?:[^'\\]|\\[^]|'')*'|'(?:[^']|'')*'|"((?:[^"]|"")*)"|([\p{L}_][\p{L}\p{N}_$]*)/gu;

/** Replaces the quoted names in an expression, as `{field}` leaves them. */
export function withNames(expression: string, rename: (column: string) => string): string {
  return expression.replace(TOKENS, (token, quoted?: string) =>
    quoted === undefined ? token : quoteName(rename(quoted.replaceAll('""', '"'))),
  );
}

/** Every name in an expression: its columns, and harmlessly also its functions and keywords. */
export function namesIn(expression: string): string[] {
  return [...expression.matchAll(TOKENS)].flatMap(
    ([, quoted, bare]) => quoted?.replaceAll('""', '"') ?? bare?.toLowerCase() ?? [],
  );
}
