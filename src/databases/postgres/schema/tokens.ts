// Reads SQL as PostgreSQL's lexer does, as far as is needed to find statements and names.

import { endOf, type Token } from "../../common/tokens";

/** It matches only the start of a long token, since a regular expression runs out of stack on a long string. */
const TOKEN_START = /--|\/\*|[eE]?'|"|\$(?:[\p{L}_][\p{L}\p{N}_]*)?\$|[\p{L}_][\p{L}\p{N}_$]*|\S/gu;

/** The first token at or after `from`. */
export function nextToken(sql: string, from: number): Token | undefined {
  TOKEN_START.lastIndex = from;
  const found = TOKEN_START.exec(sql);
  if (!found) return undefined;
  const { 0: opening, index: start } = found;
  const inside = start + opening.length;
  const token = (kind: Token["kind"], end: number): Token => ({ kind, text: sql.slice(start, end), start, end });
  if (opening === "--") return token("comment", endOf(sql, "\n", inside));
  if (opening === "/*") return token("comment", endOfComment(sql, inside));
  if (opening === '"') return token("name", endOfQuoted(sql, inside, /""?/g));
  if (opening.endsWith("'")) return token("string", endOfQuoted(sql, inside, opening === "'" ? /''?/g : /\\[^]|''?/g));
  if (opening.length > 1 && opening.startsWith("$")) return token("string", endOf(sql, opening, inside));
  return token(/^[\p{L}_]/u.test(opening) ? "word" : "symbol", inside);
}

/** `marks` matches the closing quote, and escapes, which have two characters. */
function endOfQuoted(sql: string, from: number, marks: RegExp): number {
  marks.lastIndex = from;
  for (let found = marks.exec(sql); found; found = marks.exec(sql)) if (found[0].length === 1) return marks.lastIndex;
  return sql.length;
}

/** PostgreSQL's block comments nest. */
export function endOfComment(sql: string, from: number): number {
  const delimiters = /\/\*|\*\//g;
  delimiters.lastIndex = from;
  for (let depth = 1; depth > 0;) {
    const found = delimiters.exec(sql);
    if (!found) return sql.length;
    depth += found[0] === "/*" ? 1 : -1;
  }
  return delimiters.lastIndex;
}

/** The text of a quoted name or a string. Of the backslash escapes, it knows only those for a backslash and a quote. */
export function unquote({ kind, text }: Token): string {
  if (kind === "name") return text.slice(1, -1).replaceAll('""', '"');
  if (text.startsWith("'")) return text.slice(1, -1).replaceAll("''", "'");
  if (!text.startsWith("$")) return text.slice(2, -1).replace(/['\\](['\\])/g, "$1");
  const tagLength = text.indexOf("$", 1) + 1;
  return text.slice(tagLength, -tagLength);
}
