import { csvScanner, type CsvRecord, type CsvFormat } from "./csv";
import { SyntaxFault } from "./scan";

export interface Header extends CsvFormat {
  readonly line: number;
  readonly names: readonly string[];
  /** How many rows that hold something stand above it. */
  readonly titles: number;
  /** A writer that quotes every cell cannot tell an empty text from null. */
  readonly quotesAll: boolean;
}

const DELIMITERS = [",", ";", "\t", "|"];
const SEARCHED_LINES = 50;

export function isBlank({ cells }: CsvRecord): boolean {
  return cells.every((cell) => cell.trim() === "");
}

/**
 * Finds the delimiter and the header together: the row that has the most known names, for a title above it has few.
 * Undefined when no row has any.
 */
export function findHeader(head: string, isKnown: (name: string) => boolean): Header | undefined {
  // A line at a time, so that a stray quote in a title hides nothing below it.
  const lines = head.split(/\r\n?|\n/, SEARCHED_LINES);
  let best: { header: Header; known: number; filled: number } | undefined;
  lines.forEach((text, index) => {
    for (const delimiter of DELIMITERS) {
      const record = firstRecord([text, ...lines.slice(index + 1, index + 10)], delimiter);
      const known = new Set(record?.cells.filter(isKnown)).size;
      if (!record || known <= (best?.known ?? 0)) continue;
      const { cells, quoted } = record;
      const filled = cells.filter((cell) => cell.trim() !== "").length;
      // A title is narrower than its table. Below a row as wide, this one is data that happens to hold names.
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
      return csvScanner({ delimiter, spaced: false })(lines.slice(0, count).join("\n"), true).records[0];
    } catch (error) {
      if (!(error instanceof SyntaxFault)) throw error;
    }
  }
  return undefined;
}

/** The text from the header on. */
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
