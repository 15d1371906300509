// Streaming parsers for CSV and JSON, which give each record with its line number.

import { messageOf } from "../../core/common/errors";
import { closingQuote, parseJson } from "../../core/common/json";
import { FileSyntaxError } from "./problems";

/** Parses the complete records in `text`, and gives the index of the rest. `end` says that no more text follows. */
export type ChunkParser<T> = (text: string, end: boolean) => { readonly records: T[]; readonly rest: number };

export async function* parseChunks<T>(chunks: AsyncIterable<string>, parser: ChunkParser<T>): AsyncGenerator<T[]> {
  let pieces: string[] = [];
  let length = 0;
  let unparsed = 0;
  for await (const chunk of chunks) {
    pieces.push(chunk);
    length += chunk.length;
    // An incomplete record is parsed again only when its text has doubled, which keeps the time linear.
    if (length < 2 * unparsed) continue;
    const text = pieces.join("");
    const { records, rest } = parser(text, false);
    pieces = [text.slice(rest)];
    length = unparsed = text.length - rest;
    yield records;
  }
  yield parser(pieces.join(""), true).records;
}

export function countLines(text: string): number {
  return text.match(/\r\n?|\n/g)?.length ?? 0;
}

export interface CsvSyntax {
  readonly delimiter: string;
  /** Whether a space follows each delimiter. */
  readonly spaced: boolean;
}

export interface CsvRecord {
  readonly line: number;
  readonly cells: readonly string[];
  /** The indexes of the quoted cells. They are needed because `""` is an empty string, and an empty cell is null. */
  readonly quoted: readonly number[];
}

const [QUOTE, CR, LF, SPACE] = [34, 13, 10, 32];

/** Parses RFC 4180 with any line ends. csv-parse is not used, since reporting quoted cells makes it 20 times slower. */
export function csvParser({ delimiter, spaced }: CsvSyntax, firstLine = 1): ChunkParser<CsvRecord> {
  const separator = delimiter.charCodeAt(0);
  const endsCell = (code: number): boolean => code === separator || code === LF || code === CR;
  let line = firstLine;

  /** Gives undefined if the record continues after the end of `text`. */
  function read(text: string, start: number, end: boolean): { record: CsvRecord; next: number } | undefined {
    const cells: string[] = [];
    const quoted: number[] = [];
    let lines = 0;
    let at = start;
    for (;;) {
      let stop = at;
      while (codeAt(text, stop) === SPACE) stop++;
      if (codeAt(text, stop) === QUOTE) {
        const close = closingCsvQuote(text, stop);
        if (close < 0 && !end) return undefined;
        if (close < 0) throw new FileSyntaxError(line + lines, "A quote opens here and never closes.");
        const cell = text.slice(stop + 1, close);
        stop = close + 1;
        while (codeAt(text, stop) === SPACE) stop++;
        if (!endsCell(codeAt(text, stop))) {
          throw new FileSyntaxError(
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
      // The next chunk may continue this cell, or start with the LF of a CRLF.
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

/** The end of the text counts as the end of a line. */
function codeAt(text: string, index: number): number {
  return index < text.length ? text.charCodeAt(index) : LF;
}

function closingCsvQuote(text: string, open: number): number {
  let at = text.indexOf('"', open + 1);
  while (at >= 0 && codeAt(text, at + 1) === QUOTE) at = text.indexOf('"', at + 2);
  return at;
}

export interface JsonRecord {
  readonly line: number;
  readonly object: Readonly<Record<string, unknown>>;
}

/** Whether the start of a file shows that it is JSON. */
export function looksLikeJson(head: string): boolean {
  return /^\s*(\{\s*["}]|\[\s*(\{|\]\s*$))/.test(head);
}

/** Parses either one array of objects or JSON Lines, one object at a time. */
export function jsonParser(): ChunkParser<JsonRecord> {
  let line = 1;
  let state: "start" | "lines" | "array" | "closed" = "start";

  return (text, end) => {
    const records: JsonRecord[] = [];
    let at = 0;
    while (at < text.length) {
      const char = text.charAt(at);
      if (char === "{" && state !== "closed") {
        const stop = objectEnd(text, at);
        if (stop < 0 && !end) break;
        if (stop < 0) throw new FileSyntaxError(line, "The object that starts here never ends. Is the file cut short?");
        const json = text.slice(at, stop);
        records.push({ line, object: parseObject(json, line) });
        line += countLines(json);
        if (state === "start") state = "lines";
        at = stop;
        continue;
      }
      if (char === "\r" && at === text.length - 1 && !end) break;
      if (char === "[" && state === "start") state = "array";
      else if (char === "]" && state === "array") state = "closed";
      else if (char === "\n" || (char === "\r" && text[at + 1] !== "\n")) line++;
      else if (!/[\s,]/.test(char)) {
        const found = JSON.stringify(text.slice(at, at + 3));
        throw new FileSyntaxError(
          line,
          `Expected an object for each row, in one array or one a line, but found ${found}.`,
        );
      }
      at++;
    }
    if (end && state === "array") throw new FileSyntaxError(line, "The array never ends. Is the file cut short?");
    return { records, rest: at };
  };
}

function objectEnd(text: string, start: number): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const char = text[at];
    if (char === '"') at = closingQuote(text, at);
    else if (char === "{") depth++;
    else if (char === "}" && --depth === 0) return at + 1;
    if (at < 0) break;
  }
  return -1;
}

function parseObject(json: string, line: number): JsonRecord["object"] {
  try {
    return parseJson(json) as JsonRecord["object"];
  } catch (error) {
    // V8's message may quote the text around the error, which could contain a password.
    const cause = messageOf(error).replace(/, (\.\.\.)?".*/s, "");
    throw new FileSyntaxError(line, `The object that starts here is not valid JSON: ${cause}.`);
  }
}
