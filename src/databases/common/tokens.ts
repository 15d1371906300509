// What the lexers of all dialects share.

export interface Token {
  /** A `name` is quoted, and a `word` is a keyword, a number or a name without quotes. */
  readonly kind: "word" | "name" | "string" | "comment" | "symbol";
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

/** The position after the next `closing`, or the end of the text. */
export function endOf(sql: string, closing: string, from: number): number {
  const index = sql.indexOf(closing, from);
  return index < 0 ? sql.length : index + closing.length;
}
