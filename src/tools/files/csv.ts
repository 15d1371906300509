import { countLines, SyntaxFault, type Scanner } from "./scan";

export interface CsvFormat {
  readonly delimiter: string;
  /** A space follows each delimiter. */
  readonly spaced: boolean;
}

export interface CsvRecord {
  readonly line: number;
  readonly cells: readonly string[];
  /** The indexes of the cells in quotes: `""` is an empty text, where nothing at all is null. */
  readonly quoted: readonly number[];
}

const [QUOTE, CR, LF, SPACE] = [34, 13, 10, 32];

/** RFC 4180 with any line ends. csv-parse can tell which cells were quoted only at a twentieth of its speed. */
export function csvScanner({ delimiter, spaced }: CsvFormat, firstLine = 1): Scanner<CsvRecord> {
  const separator = delimiter.charCodeAt(0);
  const endsCell = (code: number): boolean => code === separator || code === LF || code === CR;
  let line = firstLine;

  /** Undefined when the record runs on past `text`. */
  function read(text: string, start: number, end: boolean): { record: CsvRecord; next: number } | undefined {
    const cells: string[] = [];
    const quoted: number[] = [];
    let lines = 0;
    let at = start;
    for (;;) {
      let stop = at;
      while (codeAt(text, stop) === SPACE) stop++;
      if (codeAt(text, stop) === QUOTE) {
        const close = closingQuote(text, stop);
        if (close < 0 && !end) return undefined;
        if (close < 0) throw new SyntaxFault(line + lines, "A quote opens here and never closes.");
        const cell = text.slice(stop + 1, close);
        stop = close + 1;
        while (codeAt(text, stop) === SPACE) stop++;
        if (!endsCell(codeAt(text, stop))) {
          throw new SyntaxFault(
            line + lines,
            'A quoted cell goes on after its closing quote. Write a quote in it as "".',
          );
        }
        lines += countLines(cell);
        quoted.push(cells.length);
        cells.push(cell.replaceAll('""', '"'));
      } else {
        const padded = spaced && stop > at && cells.length > 0;
        while (!endsCell(codeAt(text, stop))) stop++;
        cells.push(text.slice(padded ? at + 1 : at, stop));
      }
      // The next chunk may go on with this cell, or with the LF of a CRLF.
      if (!end && stop >= text.length - 1) return undefined;
      at = stop + 1;
      if (codeAt(text, stop) === separator) continue;
      const record = { line, cells, quoted };
      line += lines + 1;
      return { record, next: text.startsWith("\r\n", stop) ? at + 1 : at };
    }
  }

  return (text, end) => {
    const records: CsvRecord[] = [];
    let rest = 0;
    while (rest < text.length) {
      const found = read(text, rest, end);
      if (!found) break;
      records.push(found.record);
      rest = found.next;
    }
    return { records, rest };
  };
}

/** The text's end counts as a line's. */
function codeAt(text: string, index: number): number {
  return index < text.length ? text.charCodeAt(index) : LF;
}

function closingQuote(text: string, open: number): number {
  let at = text.indexOf('"', open + 1);
  while (at >= 0 && codeAt(text, at + 1) === QUOTE) at = text.indexOf('"', at + 2);
  return at;
}
