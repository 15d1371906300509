/** What a spreadsheet would run, also behind the apostrophes that `guard` adds. */
const FORMULA = /^'*(?:[\t\r]|\s*[=+\-@＝＋－＠])/;
const NUMBER = /^-\d+(?:\.\d+)?(?:e[+-]?\d+)?$/;

/** The first cell of a row of totals. */
export const TOTAL = /^\s*(?:(?:grand |sub-?)?totals?|sum|summe|gesamt):?\s*$/i;

/** An apostrophe keeps a cell from running as a formula. */
export function guard(text: string, numeric: boolean): string {
  return FORMULA.test(text) && !(numeric && NUMBER.test(text)) ? `'${text}` : text;
}

export function unguard(text: string): string {
  return text.startsWith("'") && FORMULA.test(text) ? text.slice(1) : text;
}

/** Null is an empty cell. Whatever could be taken for something else, when it is read again, gets quotes. */
export function csvLine(cells: readonly (string | null)[]): string {
  const quote = (text: string): string =>
    /^$|^\s|\s$|[",;|\t\r\n]/.test(text) || TOTAL.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  return `${cells.map((cell) => (cell === null ? "" : quote(cell))).join(",")}\n`;
}
