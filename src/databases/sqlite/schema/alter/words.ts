// SQL as a list of tokens that can be edited and printed again, with its spacing and comments as they were.

import type { Token } from "../../../common/tokens";
import { isKeyword, TokenReader, tokens, unquote } from "../../../portable/schema/tokens";

export interface Word extends Token {
  /** The spaces and comments before the token. */
  readonly lead: string;
  /** The number of parentheses around the token. A parenthesis is outside itself. */
  readonly depth: number;
}

export function wordsOf(sql: string): Word[] {
  let [position, depth] = [0, 0];
  return tokens(sql, "sqlite").map((token) => {
    const lead = sql.slice(position, token.start);
    position = token.end;
    if (isKeyword(token, ")")) depth--;
    return { ...token, lead, depth: isKeyword(token, "(") ? depth++ : depth };
  });
}

export function textOf(words: readonly Word[]): string {
  return words.map(({ lead, text }) => lead + text).join("");
}

/** SQLite also takes a string where it expects a name. */
export function nameOf(word: Token | undefined): string {
  return word ? unquote(word, "sqlite") : "";
}

/** SQLite ignores the case of ASCII letters in names, and of no others. */
export function sameName(a: string, b: string): boolean {
  const folded = (name: string): string => name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  return folded(a) === folded(b);
}

/** Whether an expression may read the column. */
export function mentions(words: readonly Word[], column: string): boolean {
  return words.some((_, index) => isColumn(words, index, column));
}

export function isColumn(words: readonly Word[], index: number, column: string): boolean {
  const word = words[index];
  const isName = word?.kind === "name" || word?.kind === "word";
  return isName && !isKeyword(words[index + 1], "(", ".") && sameName(nameOf(word), column);
}

/** What the first pair of parentheses holds, and what follows it. */
export function parenthesized(words: readonly Word[]): { inside: Word[]; rest: Word[] } {
  const open = words.findIndex((word) => isKeyword(word, "("));
  const close = words.findIndex((word, index) => index > open && word.depth === words[open]?.depth);
  return { inside: words.slice(open + 1, close), rest: words.slice(close + 1) };
}

export type WordReader = TokenReader<Word>;

export function readerOf(words: readonly Word[]): WordReader {
  return new TokenReader(words, "sqlite");
}
