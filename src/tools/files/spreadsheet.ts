// What spreadsheets add to CSV: title rows above the header, several delimiters, rows of totals, and formulas.

import { csvParser, type CsvRecord, type CsvSyntax } from "./parsers";
import { FileSyntaxError } from "./problems";

export interface CsvHeader extends CsvSyntax {
  readonly line: number;
  readonly names: readonly string[];
  /** The number of non-empty rows above the header. */
  readonly titles: number;
  /** Whether every cell is quoted, in which case `""` may also stand for null. */
  readonly quotesAll: boolean;
}

const DELIMITERS = [",", ";", "\t", "|"];
const SEARCHED_LINES = 50;

export function isBlankRecord({ cells }: CsvRecord): boolean {
  return cells.every((cell) => cell.trim() === "");
}

/**
 * Finds the delimiter and the header together. The header is the row with the most known names, since a title has few.
 * It gives undefined if no row has a known name.
 */
export function findHeader(head: string, isKnown: (name: string) => boolean): CsvHeader | undefined {
  // Each line is parsed separately, so that a stray quote in a title does not hide the lines below it.
  const lines = head.split(/\r\n?|\n/, SEARCHED_LINES);
  let best: { header: CsvHeader; known: number; filled: number } | undefined;
  lines.forEach((text, index) => {
    for (const delimiter of DELIMITERS) {
      const record = firstRecord([text, ...lines.slice(index + 1, index + 10)], delimiter);
      const known = new Set(record?.cells.filter(isKnown)).size;
      if (!record || known <= (best?.known ?? 0)) continue;
      const { cells, quoted } = record;
      const filled = cells.filter((cell) => cell.trim() !== "").length;
      // A title is narrower than its table. So if the earlier candidate is as wide, this row is data that contains names.
      if (best && best.header.line <= index && filled <= best.filled) continue;
      const spaced = cells.length > 1 && text.split(delimiter).every((part, at) => at === 0 || part.startsWith(" "));
      const titles = lines.slice(0, index).filter((line) => /[^\s,;|"]/.test(line)).length;
      const quotesAll = quoted.length === cells.length;
      best = { known, filled, header: { delimiter, spaced, line: index + 1, names: cells, titles, quotesAll } };
    }
  });
  return best?.header;
}

/** A name in quotes may span several lines. */
function firstRecord(lines: readonly string[], delimiter: string): CsvRecord | undefined {
  for (let count = 1; count <= lines.length; count++) {
    try {
      return csvParser({ delimiter, spaced: false })(lines.slice(0, count).join("\n"), true).records[0];
    } catch (error) {
      if (!(error instanceof FileSyntaxError)) throw error;
    }
  }
  return undefined;
}

/** Skips the text before this line. */
export async function* fromLine(chunks: AsyncIterable<string>, line: number): AsyncGenerator<string> {
  const above = new RegExp(String.raw`^(?:[^\r\n]*(?:\r\n|\r(?=[^\n])|\n)){${line - 1}}`);
  let start: string | undefined = "";
  for await (const chunk of chunks) {
    if (start === undefined) {
      yield chunk;
      continue;
    }
    start += chunk;
    const skipped: string | undefined = above.exec(start)?.[0];
    if (skipped === undefined) continue;
    yield start.slice(skipped.length);
    start = undefined;
  }
}

/** Matches a cell that a spreadsheet would run as a formula, even if apostrophes already escape it. */
const FORMULA = /^'*(?:[\t\r]|\s*[=+\-@＝＋－＠])/;
const NUMBER = /^-\d+(?:\.\d+)?(?:e[+-]?\d+)?$/;

/** The first cell of a row of totals. */
export const TOTALS_LABEL = /^\s*(?:(?:grand |sub-?)?totals?|sum|summe|gesamt):?\s*$/i;

/** An apostrophe keeps a cell from running as a formula. */
export function escapeFormula(text: string, numeric: boolean): string {
  return FORMULA.test(text) && !(numeric && NUMBER.test(text)) ? `'${text}` : text;
}

export function unescapeFormula(text: string): string {
  return text.startsWith("'") && FORMULA.test(text) ? text.slice(1) : text;
}

/** Matches a text that an import could misread without quotes. */
const NEEDS_QUOTES = new RegExp(String.raw`^$|^\s|\s$|[",;|\t\r\n]|${TOTALS_LABEL.source}`, "i");

/** Null gives an empty cell. */
export function csvLine(cells: readonly (string | null)[]): string {
  let [line, separator] = ["", ""];
  for (const cell of cells) {
    line += separator + (cell !== null && NEEDS_QUOTES.test(cell) ? `"${cell.replaceAll('"', '""')}"` : (cell ?? ""));
    separator = ",";
  }
  return `${line}\n`;
}
