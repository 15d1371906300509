// Reads SQL as the lexers of MySQL and SQLite do, as far as is needed to find statements and names.

import type { QualifiedName } from "../../../core/model/model";
import { endOf, type Token } from "../../common/tokens";

export type Lexicon = "mysql" | "sqlite";

const WORD = String.raw`[\w$\u{80}-\u{10FFFF}]+`;

/**
 * These match only the start of a long token, since a regular expression runs out of stack on a long string. MySQL runs
 * what a versioned comment holds, so its opening and its closing are symbols. No server has the version 999999.
 */
const TOKEN_START: Readonly<Record<Lexicon, RegExp>> = {
  mysql: new RegExp(String.raw`--(?=\s|$)|/\*M?!(?!999999)\d*|/\*|\*/(?!\*)|${WORD}|\S`, "gu"),
  sqlite: new RegExp(String.raw`--|/\*|${WORD}|\S`, "gu"),
};
const IS_WORD = new RegExp(`^${WORD}`, "u");

/** The first token at or after `from`. */
export function nextToken(sql: string, from: number, lexicon: Lexicon): Token | undefined {
  const pattern = TOKEN_START[lexicon];
  pattern.lastIndex = from;
  const found = pattern.exec(sql);
  if (!found) return undefined;
  const { 0: opening, index: start } = found;
  const inside = start + opening.length;
  const isMysql = lexicon === "mysql";
  const token = (kind: Token["kind"], end: number): Token => ({ kind, text: sql.slice(start, end), start, end });
  if (opening === "--" || (isMysql && opening === "#")) return token("comment", endOf(sql, "\n", inside));
  if (opening === "/*") return token("comment", endOf(sql, "*/", inside));
  if (opening === "[" && !isMysql) return token("name", endOf(sql, "]", inside));
  if (opening === "`" || (opening === '"' && !isMysql)) return token("name", endOfQuoted(sql, inside, opening, false));
  if (opening === "'" || opening === '"') return token("string", endOfQuoted(sql, inside, opening, isMysql));
  return token(IS_WORD.test(opening) ? "word" : "symbol", inside);
}

/** All the tokens except comments. */
export function tokens(sql: string, lexicon: Lexicon): Token[] {
  const found: Token[] = [];
  for (let token = nextToken(sql, 0, lexicon); token; token = nextToken(sql, token.end, lexicon)) {
    if (token.kind !== "comment") found.push(token);
  }
  return found;
}

function endOfQuoted(sql: string, from: number, quote: string, hasEscapes: boolean): number {
  for (let index = from; index < sql.length; index++) {
    if (hasEscapes && sql[index] === "\\") index++;
    else if (sql[index] === quote && sql[++index] !== quote) return index;
  }
  return sql.length;
}

const ESCAPES: Readonly<Record<string, string>> = {
  "0": "\0",
  b: "\b",
  n: "\n",
  r: "\r",
  t: "\t",
  Z: "\x1a",
  "%": "\\%",
  _: "\\_",
};

/** The text that a token stands for: a name or a string without its quotes, and any other as it is. */
export function unquote({ kind, text }: Token, lexicon: Lexicon): string {
  if (kind !== "name" && kind !== "string") return text;
  const [quote, inside] = [text.charAt(0), text.slice(1, -1)];
  if (quote === "[") return inside;
  if (kind === "name" || lexicon === "sqlite") return inside.replaceAll(quote + quote, quote);
  return inside.replace(new RegExp(String.raw`\\([^])|${quote}${quote}`, "g"), (_, escaped?: string) =>
    escaped === undefined ? quote : (ESCAPES[escaped] ?? escaped),
  );
}

/** Whether the token is one of these keywords or symbols, which are given in upper case. */
export function isKeyword(token: Token | undefined, ...keywords: readonly string[]): boolean {
  return (token?.kind === "word" || token?.kind === "symbol") && keywords.includes(token.text.toUpperCase());
}

/** Cuts tokens at the commas outside parentheses. It stops at a closing parenthesis that has no opening one. */
export function listItems<T extends Token>(list: readonly T[]): T[][] {
  const items: T[][] = [[]];
  let depth = 0;
  for (const token of list) {
    if (isKeyword(token, "(")) depth++;
    if (isKeyword(token, ")") && --depth < 0) break;
    if (depth === 0 && isKeyword(token, ",")) items.push([]);
    else items.at(-1)?.push(token);
  }
  return items;
}

/** Reads tokens from the front. */
export class TokenReader<T extends Token = Token> {
  #position = 0;

  constructor(
    private readonly list: readonly T[],
    private readonly lexicon: Lexicon,
  ) {}

  get rest(): readonly T[] {
    return this.list.slice(this.#position);
  }

  /** Whether a phrase of keywords, such as `IF EXISTS`, comes next. */
  startsWith(phrase: string): boolean {
    return phrase.split(" ").every((keyword, offset) => isKeyword(this.list[this.#position + offset], keyword));
  }

  /** Skips the phrase, if it comes next. */
  skip(phrase: string): boolean {
    const isNext = this.startsWith(phrase);
    if (isNext) this.#position += phrase.split(" ").length;
    return isNext;
  }

  /** Skips past the first of these keywords that it finds, and gives that. */
  skipTo(...keywords: readonly string[]): string | undefined {
    const index = this.list.findIndex((token, at) => at >= this.#position && isKeyword(token, ...keywords));
    if (index >= 0) this.#position = index + 1;
    return this.list[index]?.text.toUpperCase();
  }

  name(): string {
    const token = this.list[this.#position++];
    return token ? unquote(token, this.lexicon) : "";
  }

  qualifiedName(): QualifiedName {
    const first = this.name();
    return this.skip(".") ? { schema: first, name: this.name() } : { name: first };
  }

  /** The rest, cut at its commas. */
  items(): TokenReader<T>[] {
    return listItems(this.rest).map((item) => new TokenReader(item, this.lexicon));
  }
}
